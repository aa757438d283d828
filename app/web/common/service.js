// Where the service is: wherever this file came from, under whatever path prefix.

const ROOT = new URL("../../", import.meta.url);

/** The URL of a path below the service's root, such as "v1/jobs". Empty parameters are left out. */
export function serviceUrl(path, parameters = {}) {
  const url = new URL(path, ROOT);
  for (const [name, value] of Object.entries(parameters)) {
    if (value != null && value !== "") url.searchParams.set(name, value);
  }
  return url;
}

/**
 * The URL of one of a job's `links`. The prefix in a link is replaced by the real one, because a
 * service behind a proxy that strips the prefix cannot know it.
 */
export function resolveLink(link) {
  if (/^(https?:)?\/\//i.test(link)) return new URL(link, ROOT);
  return serviceUrl(link.replace(/^[^?]*\/(?=v1\/)/, ""));
}

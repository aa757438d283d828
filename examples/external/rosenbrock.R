# Minimizes a sum of squares whose residuals only this script knows. Needs curl and jsonlite.
url <- Sys.getenv("BOXNEWTON_URL", "http://127.0.0.1:8000")

# I(17) keeps every digit, which differences need. I() keeps a vector of one as a list.
as_json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(17), na = "null")

request <- function(path, body = NULL) {
  handle <- curl::new_handle()
  curl::handle_setheaders(handle, Authorization = paste("Bearer", Sys.getenv("BOXNEWTON_API_KEY")))
  if (!is.null(body)) curl::handle_setopt(handle, copypostfields = as_json(body))
  reply <- curl::curl_fetch_memory(paste0(url, path), handle)
  content <- jsonlite::fromJSON(rawToChar(reply$content), simplifyMatrix = FALSE)
  if (reply$status_code >= 400) stop(content$detail)
  content
}

misfit <- function(x) I(c(1 - x[1], 10 * (x[2] - x[1]^2)))

job <- request("/v1/solve", list(external = "residuals", x0 = c(-1.2, 1), upper = c(0.5, NA)))
path <- paste0("/v1/jobs/", job$id)
while (is.null(job$ended_at)) {
  job <- if (is.null(job$ask)) {
    request(paste0(path, "?wait=30"))
  } else {
    request(paste0(path, "/tell"), list(ask = job$ask$id, residuals = lapply(job$ask$points, misfit)))
  }
}
cat(as_json(job$result[c("success", "x")]), "\n")

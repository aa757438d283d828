// The page /docs: Swagger UI over the service's own description.

import { serviceUrl } from "./common/service.js";
import { isDark } from "./common/theme.js";

const response = await fetch(serviceUrl("openapi.json"));
// Only the browser knows the service's address for certain, so "Try it out" is pointed from here.
const servers = [{ url: serviceUrl("").href.replace(/\/$/, "") }];

document.documentElement.classList.toggle("dark-mode", isDark());
window.SwaggerUIBundle({
  spec: { ...(await response.json()), servers },
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
});

// Defines <boxnewton-monitor>. A classic script, so that one plain <script src> is enough on any page.
import(new URL("static/monitor/element.js", document.currentScript.src).href);

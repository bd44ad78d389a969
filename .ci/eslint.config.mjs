// `make lint` runs ESLint from the top of the repository, and the paths count from there.
// ESLint stays at version 9, because 10 does not run on the Node.js of Debian 12.

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
  // The desk's page loads Leaflet before its own scripts.
  { files: ["gateway/desk/static/**"], languageOptions: { globals: { L: "readonly" } } },
  { files: ["tests/**"], languageOptions: { globals: globals.node } },
  { files: ["gateway/pages/static/console.js"], languageOptions: { sourceType: "script" } },
];

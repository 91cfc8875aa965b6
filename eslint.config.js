import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["build/", "build-*/", ".deps/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.nodeBuiltin },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
  // Pages, and tests that hand functions to a page.
  { files: ["**/public/**", "src/web/**", "tests/**"], languageOptions: { globals: globals.browser } },
];

import js from "@eslint/js";
import globals from "globals";

// A forgotten variable with one of these names would silently be a property of the window.
const EASILY_MISTAKEN = ["close", "event", "focus", "length", "name", "open", "origin", "parent", "status", "stop", "top"];

export default [
  js.configs.recommended,
  {
    languageOptions: { sourceType: "module", globals: globals.browser },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      "no-undef": "error",
      "no-unused-vars": "error",
      "no-restricted-globals": ["error", ...EASILY_MISTAKEN],
      "no-sequences": ["error", { allowInParentheses: false }],
      "prefer-const": "error",
    },
  },
];

// Keep a name in a right-to-left script from reordering the figures around it.
// This is text/direction.py for the page, where a name's own digits are not known from others.

const LETTER =
  "[\\u0590-\\u08ff\\u200f\\ufb1d-\\ufdff\\ufe70-\\ufefc\\u{10800}-\\u{10fff}\\u{1e800}-\\u{1efff}]";
const WORDS = new RegExp(`${LETTER}+(?:(?:[ '"_-]|\\u200c|\\u200d)${LETTER}+)*`, "gu");
// A text without a Latin letter, a colon or a decimal is a name alone, with any number of its own.
const NAME = new RegExp(`^${LETTER}(?:${LETTER}|[\\d ,()'"_-])*$`, "u");

/** For text that is shown, never for the value of a field. */
export function isolated(text) {
  return text.replace(NAME.test(text) ? NAME : WORDS, "\u2068$&\u2069");
}

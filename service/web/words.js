// Numbers and lists, as a sentence wants them.

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(Math.min(digits, 3) - 1);
  return (value + 0).toLocaleString("en", { maximumSignificantDigits: digits });
}

export const counted = (count, one, several = `${one}s`) => `${count} ${count === 1 ? one : several}`;

export function listed(items, most = 6) {
  const shown =
    items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return new Intl.ListFormat("en-GB").format(shown);
}

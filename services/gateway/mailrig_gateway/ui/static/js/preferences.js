// Switches that this browser remembers. Where it may store nothing, they last until a reload.

export function preference(name, initial) {
  const key = `mailrig.${name}`;
  let value = initial;
  return {
    get isOn() {
      try {
        return JSON.parse(localStorage.getItem(key)) ?? value;
      } catch {
        return value;
      }
    },
    set isOn(next) {
      value = next;
      try {
        localStorage.setItem(key, next);
      } catch {}
    },
  };
}

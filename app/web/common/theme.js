// Light or dark: the system's choice, until the user makes another.

const STORAGE_NAME = "boxnewton theme";
const systemIsDark = () => matchMedia("(prefers-color-scheme: dark)").matches;

export function isDark() {
  const chosen = localStorage.getItem(STORAGE_NAME);
  return chosen ? chosen === "dark" : systemIsDark();
}

export function applyTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem(STORAGE_NAME) ?? "";
}

/** Switching back to what the system shows means following the system again. */
export function switchTheme() {
  if (isDark() !== systemIsDark()) localStorage.removeItem(STORAGE_NAME);
  else localStorage.setItem(STORAGE_NAME, isDark() ? "light" : "dark");
  applyTheme();
}

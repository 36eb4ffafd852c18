// Buttons that turn pages, and the words that say which one is shown.

export const lastPage = (total, size) => Math.max(Math.ceil(total / size) - 1, 0);

export function showPager(nav, page, size, total, turnTo) {
  const last = lastPage(total, size);
  const targets = { first: 0, previous: Math.max(page - 1, 0), next: Math.min(page + 1, last), last };
  const [from, to, all] = [page * size + 1, Math.min((page + 1) * size, total), total].map((count) => count.toLocaleString("en"));
  nav.hidden = !last;
  nav.querySelector("span").textContent = `${from}–${to} of ${all}`;
  for (const button of nav.querySelectorAll("button")) {
    button.disabled = targets[button.dataset.go] === page;
    button.onclick = () => turnTo(targets[button.dataset.go]);
  }
}

// Requests to the locator. Addresses are relative, so the page works under any path of a proxy.

const TIMEOUT_MS = 20000;

export const address = (...parts) => `api/v1/${parts.map(encodeURIComponent).join("/")}`;

// Null for a thing that does not exist. A refusal is thrown, with the locator's reason.
export async function request(url, options = {}) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 404) return null;
  const answer = await response.json().catch(() => null);
  if (!response.ok || !answer) throw new Error(answer?.error ?? "the locator does not answer");
  return answer;
}

// Gives a function that asks again only when the address, or a stamp of the data's age, has changed.
export function remembering() {
  let last = {};
  return async (url, stamp) => {
    if (last.url === url && last.stamp === stamp) return last.answer;
    const answer = await request(url);
    last = { url, stamp, answer };
    return answer;
  };
}

const REFRESH_MS = 2000;

/** Swaps in the server's latest page, or says that the figures shown are old. */
async function refresh() {
  const notice = document.querySelector("#notice");
  try {
    const response = await fetch("/");
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
    notice.textContent = `Updated at ${new Date().toLocaleTimeString()}.`;
    notice.className = "";
  } catch {
    notice.textContent = "The coordinator is not answering, so these figures are old.";
    notice.className = "stale";
  }
  setTimeout(refresh, REFRESH_MS);
}

setTimeout(refresh, REFRESH_MS);

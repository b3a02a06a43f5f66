const REFRESH_MS = 2000;

/** Swaps in the server's latest page, or says that the figures shown are old. */
async function refresh() {
  const notice = document.querySelector("#notice");
  const began = performance.now();
  try {
    const response = await fetch(location.pathname);
    // A page that says "no such sweep" or asks for the token is an answer too.
    if (response.status >= 500) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const [shown, latest] = [document, page].map((each) => each.querySelector("main"));
    // Replacing what has not changed would lose a selection, or a token half typed.
    if (!shown.isEqualNode(latest)) shown.replaceWith(latest);
    notice.textContent = `Updated at ${new Date().toLocaleTimeString()}.`;
    notice.className = "";
  } catch {
    notice.textContent = "The coordinator is not answering, so these figures are old.";
    notice.className = "stale";
  }
  // A page that is slow to make is asked for less often.
  setTimeout(refresh, Math.max(REFRESH_MS, 10 * (performance.now() - began)));
}

setTimeout(refresh, REFRESH_MS);

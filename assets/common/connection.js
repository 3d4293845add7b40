// When the server does not answer, the results on the page no longer belong to its controls, so they are hidden.
(() => {
  "use strict";
  const plainFetch = window.fetch;

  function lost() {
    if (document.body.classList.contains("unreachable")) return;
    document.body.classList.add("unreachable");
    const notice = Object.assign(document.createElement("div"), { id: "unreachable", className: "notice bad", role: "alert" });
    const reload = Object.assign(document.createElement("button"), { className: "button", textContent: "Reload" });
    reload.onclick = () => location.reload();
    notice.append("The server did not answer. Check that afdash is running, then reload: your view is kept. ", reload);
    document.getElementById("main")?.prepend(notice);
  }

  // A live answer that failed comes with its reason, which the page shows.
  const explained = (resource, response) => String(resource).includes("/_live/") && response.headers.get("Content-Type") === "application/json";

  window.fetch = async (resource, options) => {
    if (!/\/(_dash-update-component|_live\/)/.test(String(resource))) return plainFetch(resource, options);
    try {
      const response = await plainFetch(resource, options);
      if (response.status === 401) location.reload(); // signed out: this leads to the login, and back
      else if (!response.ok && !explained(resource, response)) lost();
      return response;
    } catch (error) {
      if (error.name !== "AbortError") lost();
      throw error;
    }
  };
})();

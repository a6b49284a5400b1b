import { escapeMarkup } from "../saml/xml.js";
import type { Answer, Call, Operation } from "../web/operation.js";

/** Stands in for the web UI, in the one job that only a person with a browser can do: getting a token through SAML. */
export const homePageOperation: Operation = {
  method: "GET",
  path: "/",
  undescribed: true,
  roles: "anyone",
  handle: homePage,
};

const samlOff = "<p>SAML is not enabled. Once it is, you can log in here and make an access token.</p>";

// The login's cookie is sent only below /devmgr, so the page has to ask the API who is looking at it.
const samlOn = `<p role="status"></p>
<p><button id="log-in" hidden>Log in with SAML</button></p>
<form hidden>
<p><label>Days <input name="days" type="number" min="1" max="366" value="30" required></label>
<button>Make a token</button> <button id="log-out" type="button">Log out</button></p>
</form>
<p id="result" hidden><label>Token <textarea readonly rows="6" cols="80"></textarea></label><br><span></span></p>
<p role="alert"></p>
<script type="module">
const find = (selector) => document.querySelector(selector);

async function post(path, body) {
  const headers = { "content-type": "application/json" };
  const response = await fetch("/devmgr/v2" + path, { method: "POST", headers, body: JSON.stringify(body) });
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  const cause = response.status === 401 ? "Your login has ended. Load the page again." : "";
  throw new Error("The array answered " + response.status + ". " + (reply.errorMessage ?? cause));
}

const showingErrors = (action) => (event) => {
  event.preventDefault();
  find("[role=alert]").textContent = "";
  action().catch((error) => (find("[role=alert]").textContent = error.message));
};

find("#log-in").onclick = showingErrors(async () => {
  location.assign((await post("/saml/login?redirect=false", { redirectUrl: "/" })).redirectUrl);
});
find("#log-out").onclick = showingErrors(async () => {
  await fetch("/devmgr/utils/login", { method: "DELETE" });
  location.reload();
});
find("form").onsubmit = showingErrors(async () => {
  const { accessToken, duration } = await post("/access-token", { duration: find("input").value * 86400 });
  find("textarea").value = accessToken;
  find("#result span").textContent = "Valid until " + new Date(Date.now() + duration * 1000).toUTCString() + ".";
  find("#result").hidden = false;
});

const login = await fetch("/devmgr/v2/storage-systems/1/ldap/roles");
const roles = login.ok ? (await login.json()).userRoles.sort().join(", ") : "";
find("[role=status]").textContent = login.ok ? "Logged in with " + roles + "." : "Not logged in.";
find(login.ok ? "form" : "#log-in").hidden = false;
</script>`;

function homePage({ array, controller }: Call): Answer {
  const title = escapeMarkup(`Simulated array ${array.stored.name}, controller ${controller.id.toUpperCase()}`);
  const body = `<!DOCTYPE html>
<html lang="en"><title>${title}</title>
<h1>${title}</h1>
<p>This page stands in for System Manager. The API is under /devmgr/v2.</p>
${array.configuration.saml.enabled ? samlOn : samlOff}
</html>
`;
  return { status: 200, body, headers: { "content-type": "text/html; charset=utf-8", "cache-control": "no-store" } };
}

// Asking for a token, and keeping it for as long as the tab is open.

import { hasToken, request, useToken } from "./api.js";
import { $ } from "./dom.js";

const KEY = "thor-token";

function storage() {
  try {
    return sessionStorage;
  } catch {
    return null; // The browser forbids it, so a reload will ask again.
  }
}

function keep(token) {
  useToken(token);
  storage()?.setItem(KEY, token);
}

export class SignIn {
  constructor(changed) {
    const query = new URLSearchParams(location.search);
    keep(query.get("token")?.match(/^[!-~]+$/)?.[0] ?? storage()?.getItem(KEY) ?? "");
    query.delete("token");
    history.replaceState(null, "", `${location.pathname}?${query}`);
    $("sign-in").onclick = () => this.#ask("");
    $("sign-out").onclick = () => {
      keep("");
      location.reload();
    };
    $("token-form").onsubmit = async (event) => {
      event.preventDefault();
      const bearer = $("token").value.trim();
      try {
        await request("GET", ["access"], { bearer });
      } catch (error) {
        $("token-fault").textContent = error.message;
        return;
      }
      keep(bearer);
      $("token-form").reset();
      $("token-dialog").close();
      changed();
    };
  }

  show({ role, can_control: canControl }) {
    $("sign-in").textContent = "View only · Sign in";
    $("sign-in").hidden = canControl;
    $("sign-out").hidden = role === "anonymous";
  }

  /** The server has refused the token, or the lack of one. */
  demand(error) {
    this.#ask(hasToken() ? error.message : "");
    keep("");
    Object.assign($("sign-in"), { hidden: false, textContent: "Sign in" });
    $("sign-out").hidden = true;
  }

  #ask(fault) {
    if ($("token-dialog").open) return;
    $("token-fault").textContent = fault;
    $("token-dialog").showModal();
  }
}

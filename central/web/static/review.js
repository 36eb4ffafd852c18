// The operator's verdict. The password stays in its field until the page is closed, and is stored nowhere.

import { address, request } from "./api.js";
import { find } from "./dom.js";
import { eventTime, eventTitle } from "./event.js";

export class Review {
  #form = find("#review form");
  #shown = null;
  #judgedId = null; // a new event may be shown while the form is open

  constructor(onSaved) {
    find("#open-review").onclick = () => this.#open(this.#shown.review);
    find("#undo-review").onclick = () => this.#open("");
    find("#cancel-review").onclick = () => find("#review").close();
    this.#form.onsubmit = async (input) => {
      input.preventDefault();
      if (await this.#save()) onSaved(this.#judgedId);
    };
  }

  offer(event, isAllowed) {
    this.#shown = event;
    find("#open-review").hidden = !isAllowed || (event?.withdrawn && !event.review);
    find("#undo-review").hidden = !isAllowed;
  }

  #open(verdict) {
    this.#judgedId = this.#shown.id;
    find("#review .hint").textContent = `${eventTitle(this.#shown)}, ${eventTime(this.#shown)}`;
    find("#review .warning").hidden = true;
    for (const choice of this.#form.review) choice.checked = choice.value === verdict;
    find("#review").showModal();
  }

  async #save() {
    const body = JSON.stringify({ review: this.#form.review.value || null, password: this.#form.password.value });
    find("#save-review").disabled = true;
    try {
      const options = { method: "PUT", headers: { "Content-Type": "application/json" }, body };
      if (!(await request(address("events", this.#judgedId, "review"), options))) throw new Error("the event is not in the catalogue");
      find("#review").close();
      return true;
    } catch (error) {
      find("#review .warning").hidden = false;
      find("#review .warning").textContent = `Not saved: ${error.message}.`;
      this.#form.password.select();
      return false;
    } finally {
      find("#save-review").disabled = false;
    }
  }
}

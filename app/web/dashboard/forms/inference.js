// Asks the service for the variables of a formula while it is typed.

import { inferVariables } from "../shell/api.js";

const PAUSE_MS = 150;
const NO_NAMES = { variables: [], constants: {}, vectors: {}, warnings: [] };

export class Inference {
  #onAnswer;
  #question = null; // until it is answered
  #asking = new AbortController();
  #timer;

  /** `onAnswer` gets the answer to the latest question, and never to an earlier one. */
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  /**
   * Asks once the typing pauses. A refusal, as of a half-typed formula, changes nothing, and a
   * missing key is not asked for in the middle of a word.
   */
  ask(field, text, dataNames) {
    this.cancel();
    if (!text.trim()) return this.#onAnswer(NO_NAMES);
    this.#question = { [field]: text, data_names: dataNames };
    this.#timer = setTimeout(() => this.#send({ optional: true }).catch(() => {}), PAUSE_MS);
  }

  /** Waits until the latest question is answered, or throws its refusal. */
  async settle() {
    while (this.#question) {
      await this.#send().catch((error) => {
        if (error.name !== "AbortError") throw error;
      });
    }
  }

  cancel() {
    this.#question = null;
    this.#stopAsking();
  }

  #stopAsking() {
    clearTimeout(this.#timer);
    this.#asking.abort();
  }

  async #send(options) {
    this.#stopAsking();
    const { signal } = (this.#asking = new AbortController());
    const answer = await inferVariables(this.#question, { ...options, signal });
    this.#question = null;
    this.#onAnswer(answer);
  }
}

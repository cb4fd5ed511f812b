// Sending a form as a job, and following that job. A request that has had no answer keeps its key,
// also over a reload, so that the server does it once however often it is sent.

/** @import { Child, Shell } from "../types.js" */
/** @import { Progress, Setting } from "./shapes.js" */

import { fetchJson, Refusal, send } from "../api.js";
import { h } from "../dom.js";
import { Action } from "../forms.js";
import { withoutFlags } from "./questions.js";

const PAUSE_MS = 500;
const TRIES_WHILE_BUSY = 20;

/** @typedef {{ call: string, key: string, digest: string }} Pending */

/** One piece of work of a page. */
export class Work extends Action {
  /** @type {Progress | null} */
  progress = null;
  /** @type {Pending | null} */
  pending = null;
  /** The last job's, by which another one can name it as its preview. */
  key = "";
  isLeft = false;
  /** Since its form was last sent. */
  isEdited = false;

  /**
   * @param {Shell} shell
   * @param {string} [slot] where a change is remembered until it has ended; a look needs none
   */
  constructor(shell, slot) {
    super(shell);
    this.slot = slot && `dezent job ${location.pathname} ${slot}`;
    if (!slot) addEventListener("hashchange", () => Object.assign(this, { isLeft: true }), { once: true });
  }

  /**
   * Takes up the change that was under way when this page was last left.
   * @param {(result: any) => Child | void} done
   */
  resume(done) {
    const kept = this.slot && withStorage((storage) => storage.getItem(this.slot ?? ""));
    if (!kept) return this;
    this.pending = JSON.parse(kept);
    queueMicrotask(() => this.run(async () => done(await this.follow(this.pending?.key ?? ""))));
    return this;
  }

  /**
   * For a preview, which must not be carried out under fields that say something else.
   * @param {() => void} forget
   */
  untilEdited(forget) {
    this.onEdit = () => {
      Object.assign(this, { result: null, isEdited: true });
      forget();
      this.owner.draw();
    };
    return this;
  }

  /** @param {() => Promise<Child | void>} work */
  run(work) {
    this.isEdited &&= this.isBusy;
    return super.run(work);
  }

  /**
   * @param {string} call
   * @param {unknown} form
   */
  async perform(call, form) {
    // A digest, because a form may hold a bank account.
    const bytes = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify([call, form])));
    const digest = new Uint8Array(bytes).join();
    const key = this.slot && this.pending?.digest === digest ? this.pending.key : crypto.randomUUID();
    this.remember({ call, key, digest });
    try {
      await send(call, form, {}, { "idempotency-key": key });
    } catch (error) {
      if (isFinal(error)) this.remember(null);
      throw error;
    }
    return this.follow(key);
  }

  /** @param {string} key */
  async follow(key) {
    try {
      for (;;) {
        if (this.isLeft) throw new Refusal(410, "the page was left");
        const { progress, cause, result } = await fetchJson("job", { key });
        if (this.isEdited) throw new Refusal(410, "the form was edited meanwhile, so ask for a new preview");
        if (cause) throw new Refusal(409, withoutFlags(cause));
        if (progress) this.tell(progress);
        else {
          this.remember(null);
          this.key = key;
          return result;
        }
      }
    } catch (error) {
      if (isFinal(error)) this.remember(null);
      throw error;
    } finally {
      this.progress = null;
    }
  }

  /**
   * Returns the upload's id.
   * @param {File[]} files
   * @param {Setting} setting
   */
  async upload(files, { max_file_bytes }) {
    const large = files.find((file) => file.size > max_file_bytes);
    if (large) throw new Refusal(413, `The file ${large.name} is larger than ${max_file_bytes >> 20} MiB, the limit.`);
    const upload = crypto.randomUUID();
    try {
      for (const [done, file] of files.entries()) {
        this.tell({ step: "Sending files", done, of: files.length, seconds: 0 });
        await patiently(() => send("upload", file, { upload, name: file.name }));
      }
    } finally {
      this.progress = null;
    }
    return upload;
  }

  /** @param {Progress} progress */
  tell(progress) {
    this.progress = progress;
    this.owner.draw();
  }

  /** @param {Pending | null} pending */
  remember(pending) {
    this.pending = pending;
    const { slot } = this;
    if (slot) withStorage((it) => (pending ? it.setItem(slot, JSON.stringify(pending)) : it.removeItem(slot)));
  }

  busy() {
    const { step = "Working", done = 0, of = 0, seconds = 0 } = this.progress ?? {};
    const figures = [of > 1 && `${done} of ${of}`, seconds > 1 && `${seconds} s`].filter(Boolean).join(", ");
    const bar = h("progress", { "aria-label": step, max: of > 1 && of, value: of > 1 && done });
    // The figures change too often to be read aloud.
    return h("p.busy", null, bar, `${step}… `, h("span.soft", { "aria-hidden": "true" }, figures));
  }
}

/**
 * Whether the server itself has said no. After any other failure the change may have been made.
 * @param {unknown} error
 */
function isFinal(error) {
  return error instanceof Refusal && error.status < 500 && error.status !== 429;
}

/**
 * Many small files come faster than the server takes requests.
 * @param {() => Promise<unknown>} request
 */
async function patiently(request) {
  for (let tries = 1; ; tries++) {
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 429) || tries === TRIES_WHILE_BUSY) throw error;
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }
}

/**
 * A browser may refuse all storage.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

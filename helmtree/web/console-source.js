"use strict";
// The mission's file: typed here, checked by the run as it is typed, previewed and applied.

const TYPING_MS = 600;

class SourceEditor {
  // `send(aim, text, base)` gives the run's answer. `onPreview` hears of each preview, and of null when it is void.
  constructor(container, send, onPreview) {
    Object.assign(this, { send, onPreview, problems: [], asked: 0 });
    this.title = element("h2", {}, "Mission");
    this.revert = button("Revert", "Revert", () => this.take(this.running));
    this.preview = button("Preview", "Preview", () => this.ask("preview"));
    this.apply = button("Apply", "Apply", () => this.ask("apply"), "control primary");
    this.lines = element("div", { className: "lines", "aria-hidden": true });
    this.input = element("textarea", { wrap: "off", spellcheck: false, autocapitalize: "off", "aria-label": "The mission's YAML" });
    this.input.setAttribute("autocorrect", "off");
    this.input.oninput = () => this.typed();
    this.input.onscroll = () => (this.lines.style.top = `${-this.input.scrollTop}px`);
    this.input.onkeydown = (event) => this.pressed(event);
    this.verdict = element("div", { className: "verdict", id: "verdict", role: "status" });
    container.append(element("div", { className: "bar" }, this.title, this.revert, this.preview, this.apply),
      element("div", { className: "sheet" }, this.lines, this.input), this.verdict);
    addEventListener("beforeunload", (event) => this.edited && !this.ended && event.preventDefault());
  }

  get edited() { return Boolean(this.file) && this.input.value !== this.file.text; }

  // A version that somebody else applied never replaces what is being typed.
  show(file) {
    this.running = file;
    this.title.textContent = file.path.split(/[\\/]/).at(-1);
    if (this.applying || file.version === this.file?.version) return;
    if (!this.edited || file.text === this.input.value) return this.take(file);
    this.tell("warning", `Version ${file.version} was applied elsewhere while you typed. Revert loads it.`,
      button("Keep mine", "Keep my text, to replace that version", () => { this.file = file; this.typed(); }));
  }

  take(file) {
    const { scrollTop } = this.input;
    this.file = file;
    this.input.value = file.text;
    this.input.scrollTop = scrollTop;
    this.typed();
  }

  end() {
    this.ended = true;
    this.draw();
  }

  typed() {
    clearTimeout(this.timer);
    this.asked++;
    this.problems = [];
    this.onPreview(null);
    this.tell("", this.edited ? "Not applied yet." : `This is version ${this.file.version}, which is running.`);
    if (this.edited && !this.ended) this.timer = setTimeout(() => this.ask("check"), TYPING_MS);
  }

  pressed(event) {
    const { value, selectionStart } = this.input;
    if (event.key === "Enter" && !event.isComposing) {
      event.preventDefault();
      this.insert(`\n${value.slice(value.lastIndexOf("\n", selectionStart - 1) + 1, selectionStart).match(/^ */)[0]}`);
    }
  }

  // As if typed, so that undo works.
  insert(text) {
    this.input.focus();
    if (this.input.readOnly || document.execCommand("insertText", false, text)) return;
    this.input.setRangeText(text, this.input.selectionStart, this.input.selectionEnd, "end");
    this.typed();
  }

  // Between brackets, its comma would end it.
  insertPosition(text) {
    const before = this.input.value.slice(0, this.input.selectionStart);
    const bracketed = before.split(/[[{]/).length > before.split(/[\]}]/).length;
    this.insert((/[:,-]$/.test(before) ? " " : "") + (bracketed && !text.startsWith("{") ? text.replace(",", "") : text));
  }

  async ask(aim) {
    clearTimeout(this.timer);
    const [asked, text] = [++this.asked, this.input.value];
    this.applying = aim === "apply";
    if (aim !== "check") this.tell("running", "Checking it, and dry-running it from where the vehicles are…");
    const answer = await this.send(aim, text, this.file.version);
    if (asked !== this.asked) return;
    this.applying = false;
    this.problems = answer.problems;
    if (answer.state === "applied") this.file = this.running = { ...this.file, text, version: answer.version };
    this.onPreview(answer.state === "passed" ? answer : null);
    const left = `about ${durationText(answer.remaining_s)} to go`;
    const [tone, words] = {
      checked: ["", "No faults. Not applied yet."],
      passed: ["good", `The dry run passes, with ${left}. The map shows its track. Not applied yet.`],
      applied: ["good", `Applied as version ${answer.version}, with ${left}.${answer.unsaved ? ` It is saved only in the run folder: ${answer.unsaved}.` : ""}`],
    }[answer.state] || ["danger", aim === "apply" ? "Not applied. The mission goes on as it was." : "This cannot be applied as it is."];
    this.tell(tone, words, ...this.problems.map((problem) => this.row(problem)),
      ...(answer.changes || []).map((line) => element("div", { className: "soft" }, line)));
  }

  isOurs(problem) { return problem.line > 0 && problem.file.split(/[\\/]/).at(-1) === this.title.textContent; }

  row(problem) {
    const ours = this.isOurs(problem);
    const where = ours ? `Line ${problem.line}: ` : problem.line ? `${problem.file.split(/[\\/]/).at(-1)}, line ${problem.line}: ` : "";
    const className = `problem ${problem.severity === "error" ? "danger" : "warning"}`;
    return element("button", { type: "button", className, onclick: () => ours && this.goTo(problem.line, problem.column) }, where + problem.message);
  }

  goTo(line, column = 0) {
    const start = this.input.value.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, 0) + Math.max(column - 1, 0);
    if (column) this.input.focus();
    this.input.setSelectionRange(start, start);
    this.input.scrollTop = (this.lines.children[line - 1]?.offsetTop ?? 0) - this.input.clientHeight / 2;
  }

  tell(tone, words, ...rows) {
    this.verdict.replaceChildren(element("div", { className: `said ${tone}` }, words), ...rows);
    this.draw();
  }

  // The lines of the running steps, which are known only while the text is the one that runs.
  setBusy(lines) {
    if (String(lines) === String(this.busy)) return;
    this.busy = lines;
    this.draw();
  }

  draw() {
    const count = this.input.value.split("\n").length;
    while (this.lines.children.length < count) this.lines.append(element("div", {}, String(this.lines.children.length + 1)));
    while (this.lines.children.length > count) this.lines.lastChild.remove();
    const tones = new Map(this.edited ? [] : (this.busy || []).map((line) => [line, "running"]));
    for (const { line, severity } of this.problems.filter((problem) => this.isOurs(problem))) {
      if (tones.get(line) !== "danger") tones.set(line, severity === "error" ? "danger" : "warning");
    }
    [...this.lines.children].forEach((row, index) => (row.className = tones.get(index + 1) || ""));
    this.input.readOnly = Boolean(this.applying);
    for (const control of [this.revert, this.preview, this.apply]) {
      control.disabled = this.applying || this.ended || (!this.edited && control !== this.preview && this.file === this.running);
    }
  }
}

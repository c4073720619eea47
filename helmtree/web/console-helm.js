"use strict";
// The console's headline, with its orders and banners, and the vehicles' health.

const STALE_SECONDS = 2;
const STATE_TONES = { running: "running", paused: "warning", ending: "warning", failsafe: "danger", "taken over": "danger" };

class Helm {
  // `send(order, question)` gives the run's answer.
  constructor(container, send) {
    const order = async (...request) => {
      const answer = await send(...request);
      this.refusal.textContent = answer.ok ? "" : `Could not ${request[1] ? "answer" : request[0]}: ${answer.reason}`;
    };
    this.name = element("h1");
    this.badge = element("span", { className: "badge", id: "state" }, "connecting");
    this.about = element("div", { className: "soft" });
    this.clock = element("b");
    this.pause = button("Pause", "Pause", () => order(this.status.paused ? "continue" : "pause"), "control primary");
    this.abort = button("Abort", "Abort", () => this.sure.showModal(), "control grave");
    this.sure = element("dialog", { className: "sure" },
      element("p", {}, "Abort the mission? The vehicles go to their safe idle, and it cannot be resumed."),
      button("Keep going", "Keep going", () => this.sure.close()),
      button("Abort now", "Abort now", () => { this.sure.close(); order("abort"); }, "control grave"));
    this.words = element("span");
    const answer = (label) => button(label, label, () => order(label.toLowerCase(), this.status.question));
    this.question = element("div", { className: "banner warning", id: "question", role: "alert", hidden: true }, this.words, answer("Yes"), answer("No"));
    this.stale = element("div", { className: "banner danger", id: "stale", role: "alert" });
    this.outcome = element("div", { className: "banner", id: "outcome" });
    this.refusal = element("div", { className: "banner danger", role: "alert", onclick: () => (this.refusal.textContent = "") });
    container.append(
      element("div", { className: "title" }, element("div", {}, this.name, this.badge), this.about),
      element("div", { className: "tile" }, this.clock, element("span", {}, "mission time")),
      element("div", { className: "orders" }, this.pause, this.abort),
      this.stale, this.refusal, this.outcome, this.question, this.sure);
    this.pause.disabled = this.abort.disabled = true;
  }

  show(status, story) {
    const { end } = story;
    Object.assign(this, { status, end });
    this.name.textContent = status.name;
    this.clock.textContent = clockText(end ? end.mission_s : status.t);
    const about = [status.mode === "run" ? "Real run" : "Dry run", `version ${status.version}`, ...story.figures];
    if (!status.recording) about.push("WRITING TO THE RUN FOLDER HAS FAILED");
    this.about.textContent = about.join(" · ");
    const label = status.paused ? "Continue" : "Pause";
    if (this.pause.title !== label) this.pause.textContent = this.pause.title = this.pause.ariaLabel = label;
    this.pause.disabled = Boolean(end) || status.state === "ending";
    this.abort.disabled = Boolean(end);
    this.question.hidden = Boolean(end) || !status.question;
    this.words.textContent = status.question || "";
    this.outcome.className = `banner ${end?.outcome}`;
    this.outcome.textContent = end ? `The run has ended: ${end.reason}. Its report is in the run folder.` : "";
    this.setAge(0);
  }

  setAge(seconds, shutOut = false) {
    const { status, end } = this;
    const stale = !end && seconds > STALE_SECONDS;
    document.body.classList.toggle("stale", stale);
    const advice = shutOut ? "Another run has this address now; open the one that it printed." : "The vehicles may have moved.";
    this.stale.textContent = stale ? `No news from the run for ${durationText(Math.floor(seconds))}. What you see is old. ${advice}` : "";
    if (!status) return;
    const state = status.state === "failsafe" ? `failsafe: ${status.failsafe}` : status.state;
    this.badge.textContent = stale ? "stale" : end ? end.outcome : state;
    this.badge.className = `badge ${stale ? "danger" : end ? end.outcome : STATE_TONES[status.state]}`;
  }
}

class Health {
  constructor(container) {
    this.body = element("div", { className: "scroll" });
    container.append(element("div", { className: "bar" }, element("h2", {}, "Vehicles")), this.body);
  }

  show(status, story) {
    this.body.replaceChildren(...story.vehicles.map((vehicle) => {
      const health = status.vehicles[vehicle.name];
      const room = story.sampleAt(vehicle, story.duration)?.clearance ?? null;
      const tile = (value, words, label, poor = false) =>
        element("div", { className: poor ? "tile danger" : "tile" }, element("b", {}, value === null ? "–" : words(value)), element("span", {}, label));
      const name = element("b", {}, vehicle.name);
      name.style.color = `var(--${vehicle.tint})`;
      return element("div", { className: "vehicle" },
        element("div", { className: "flags" }, name, element("span", { className: "soft" }, `${health.armed ? "armed" : "disarmed"} ${health.mode}`),
          ...health.troubles.map((trouble) => element("span", { className: "badge danger" }, trouble))),
        element("div", { className: "tiles" },
          tile(health.battery, (value) => `${Math.round(value)} %`, "battery", health.battery !== null && health.battery < 25),
          tile(health.speed, (value) => value.toFixed(2), "m/s"),
          tile(health.heading, (value) => `${String(value).padStart(3, "0")}°`, "heading"),
          tile(room, lengthText, "clear"),
          tile(health.link_age, durationText, "silent", health.troubles.includes("no link"))));
    }));
  }
}

// The explorer's side of the page: its one date, its buttons for playing, and the choices that outlast a reload.
// It tells the server two things. `opening` names the scenario and any saved choices, and `move` asks for a step.
const PAUSE_BETWEEN_STEPS_MS = 150;

class Explorer {
  constructor(source) {
    this.storageKey = `ecs-village explorer: ${source}`;
    this.saved = JSON.parse(sessionStorage.getItem(this.storageKey)) ?? { choices: { scenario: source } };
    this.page = new VillagePage(byId("figures"), { bar: byId("switches"), onChoice: () => this.save() });
    this.page.state = this.saved.switches ?? {};
    this.requests = 0;
    this.isPlaying = false;
    this.listen();
    Shiny.addCustomMessageHandler("scenario", (message) => this.showScenario(message));
    Shiny.addCustomMessageHandler("step", (message) => void this.showStep(message));
    $(document).one("shiny:connected", () => setTimeout(() => this.open()));
    $(document).on("shiny:disconnected", () => {
      this.setPlaying(false);
      this.showMessages("The explorer has stopped. Run ecs-village explore again, and open the address that it prints.");
    });
  }

  listen() {
    byId("scenario").onchange = byId("reset").onclick = () => this.startAfresh();
    byId("setup").onclick = () => this.jumpTo(0);
    byId("run").onclick = () => this.jumpTo(null);
    byId("step").onclick = () => this.jumpTo(this.nextStep());
    byId("stride").onchange = () => this.save();
    byId("play").onclick = () => {
      this.setPlaying(!this.isPlaying);
      if (this.isPlaying) this.request(this.isAtEnd() ? 0 : this.nextStep());
    };
    const stop = () => this.timeline.stops[byId("time").value];
    byId("time").oninput = () => this.preview(stop());
    // A slider that is dragged back to where it began fires no change, so the end of the drag counts as one.
    byId("time").onchange = byId("time").onpointerup = byId("time").onpointercancel = () => {
      if (this.isPreviewing) this.jumpTo(stop().step);
    };
    byId("controls").onclick = ({ target }) => {
      if (target.matches(".remove")) Shiny.setInputValue("remove", target.dataset.key, { priority: "event" });
    };
    byId("show-settings").onclick = byId("hide-settings").onclick = () => {
      byId("show-settings").ariaExpanded = byId("settings").classList.toggle("is-open");
    };
  }

  // Asks for the saved scenario and choices, at the saved step.
  open() {
    byId("scenario").value = this.saved.choices.scenario;
    Shiny.setInputValue("opening", { ...this.saved.choices, request: this.requests });
    this.request(this.saved.step ?? null);
  }

  // Opens the scenario that the menu names, with nothing left of the last one.
  startAfresh() {
    this.isPreviewing = false;
    this.setPlaying(false);
    this.saved = { choices: { scenario: byId("scenario").value } };
    this.timeline = null;
    this.page.state = {};
    this.page.show([]);
    for (const id of ["difference", "position", "date", "messages"]) byId(id).replaceChildren();
    byId("time").disabled = true;
    this.open();
  }

  save() {
    const { now, moment, ...switches } = this.page.state;
    Object.assign(this.saved, { switches }, this.timeline && { stride: byId("stride").value });
    sessionStorage.setItem(this.storageKey, JSON.stringify(this.saved));
  }

  // Asks the server for a step, where null is the last. To play, it runs to the end first, which fixes the scales.
  request(step) {
    this.saved.step = step;
    this.isPreviewing = false;
    this.save();
    document.body.classList.add("is-waiting");
    Shiny.setInputValue("move", { step, whole_run: this.isPlaying, request: ++this.requests });
  }

  jumpTo(step) {
    this.setPlaying(false);
    this.request(step);
  }

  isAtEnd() {
    return !this.timeline || (this.saved.step ?? Infinity) >= this.timeline.stops.at(-1).step;
  }

  nextStep() {
    if (this.isAtEnd()) return null;
    const ends = this.timeline.strides[byId("stride").value];
    return ends ? (ends.find((step) => step > this.saved.step) ?? null) : this.saved.step + 1;
  }

  setPlaying(isPlaying) {
    clearTimeout(this.timer);
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
  }

  // Moves the date and the maps while the slider is dragged. The table is blank until the slider is let go.
  preview(stop) {
    this.setPlaying(false);
    this.isPreviewing = true;
    this.requests++; // an answer that is still on its way is now out of date
    document.body.classList.add("is-previewing");
    this.showTime(stop);
    this.page.set({});
  }

  showTime(stop) {
    const { stops } = this.timeline;
    byId("time").value = stops.findLastIndex(({ step }) => step <= stop.step);
    byId("date").textContent = byId("time").ariaValueText = stop.name;
    byId("position").textContent = `Step ${stop.step.toLocaleString("en")} of ${stops.at(-1).step.toLocaleString("en")}`;
    this.page.momentName = stop.name;
    this.page.state.now = typeof stop.time === "string" ? Date.parse(stop.time) : stop.time;
  }

  // Shows what is known before anything has run: the scenario's words and its timeline.
  showScenario({ name, description, compared, choices, timeline }) {
    if (choices.scenario !== this.saved.choices.scenario) return;
    byId("name").textContent = name;
    byId("description").textContent = description;
    byId("compared").textContent = compared;
    document.body.classList.add("is-waiting");
    const strides = Object.keys(timeline.strides);
    const stride = strides.includes(this.saved.stride) ? this.saved.stride : "year";
    byId("stride").replaceChildren(...strides.map((unit) => new Option(`1 ${unit}`, unit, false, unit === stride)));
    Object.assign(byId("time"), { max: timeline.stops.length - 1, disabled: false });
    this.timeline = timeline;
    this.saved.choices = choices;
    this.save();
  }

  showMessages(error, warnings = []) {
    const messages = byId("messages");
    const open = messages.querySelector("details")?.open ?? false;
    messages.replaceChildren();
    if (error) this.page.add(messages, "p", "warning", error).role = "alert";
    if (!warnings.length) return;
    const notes = Object.assign(this.page.add(messages, "details"), { open });
    this.page.add(notes, "summary", "quiet", `${warnings.length} ${warnings.length === 1 ? "note" : "notes"} on this run`);
    for (const text of warnings) this.page.add(notes, "p", "quiet", text);
  }

  // Shows the server's answer. It leaves out `sections` if the page has them already.
  async showStep({ request, error, warnings, now, sections, table, difference }) {
    if (sections) this.unshown = sections;
    if (request !== this.requests) return;
    this.showMessages(error, warnings);
    if (error) {
      this.setPlaying(false);
      byId("messages").scrollIntoView({ block: "nearest" });
    } else {
      this.showTime(now);
    }
    const sentence = byId("difference");
    sentence.style.minHeight = this.isPlaying ? `${sentence.offsetHeight}px` : ""; // or the maps would jump
    sentence.textContent = difference ?? "";
    const drawing = this.unshown ? this.page.show(this.unshown) : this.page.queue;
    this.unshown = null;
    this.page.setTable("summary", table);
    this.page.set({});
    await drawing;
    if (request !== this.requests) return;
    document.body.classList.remove("is-waiting", "is-previewing");
    byId("step").disabled = this.isAtEnd();
    byId("figures").dataset.shown = Number(byId("figures").dataset.shown ?? 0) + 1;
    // The next step is asked for only now, so a slow machine plays slowly and is never left behind.
    this.setPlaying(this.isPlaying && !this.isAtEnd());
    if (this.isPlaying) this.timer = setTimeout(() => this.request(this.nextStep()), PAUSE_BETWEEN_STEPS_MS);
  }
}

function byId(id) {
  return document.getElementById(id);
}

document.addEventListener("DOMContentLoaded", () => new Explorer(byId("scenario").options[0].value));

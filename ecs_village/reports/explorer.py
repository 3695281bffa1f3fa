"""The live explorer: a Shiny app that serves only this machine."""

import asyncio
import socket
import traceback
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, req, run_app, ui
from starlette.responses import PlainTextResponse

from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.scenario import Scenario, overridden
from ecs_village.errors import VillageError
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.model.parameters import Entry, entries
from ecs_village.reports.controls import as_shown, control, in_plain_words, setting
from ecs_village.reports.sections import asset, section, vega
from ecs_village.reports.stepping import NAMES, Playback, as_yaml, headlines, over_time, side_by_side, usual_baseline

HOST = "127.0.0.1"
_FIRST_CONTROLS = 8
_CONNECT = """
$(() => {
  const page = new VillagePage(document.getElementById("figures"));
  Shiny.addCustomMessageHandler("figures", (message) => {
    const counts = page.root.dataset;
    page.show(message.sections).then(() => {
      counts[message.done] = Number(counts[message.done] ?? 0) + 1;
      if (message.done === "shown" && isPlaying) message.is_over ? toggle() : setTimeout(advance, 150);
    });
  });
  // Each step is asked for once the last has been drawn, so a slow machine plays slowly and is never left behind.
  let isPlaying = false;
  const [play, step, setUp] = ["play", "step", "setup"].map((id) => document.getElementById(id));
  const advance = () => isPlaying && step.click();
  const toggle = () => (play.textContent = (isPlaying = !isPlaying) ? "Pause" : "Play");
  play.onclick = () => toggle() && isPlaying && (step.disabled ? setUp : step).click();
});
"""


def explore(source: str, port: int, *, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. Port 0 is any that is free."""
    vega()  # which starts it
    load_scenario(source)
    try:
        with socket.create_server((HOST, port)) as probe:
            port = probe.getsockname()[1]
    except OSError as error:
        raise VillageError(f"Port {port} cannot be used: {error.strerror}. Choose another with --port.") from None
    app = App(_page(source), lambda inputs, outputs, session: _serve(source, inputs, outputs, session))
    announce(f"http://{HOST}:{port}")
    guarded: Any = _OwnPagesOnly(app)
    run_app(  # type: ignore[misc]
        guarded, host=HOST, port=port, launch_browser=browser, log_level="warning", dev_mode=False
    )


class _OwnPagesOnly:
    """Any web page that the user has open could otherwise connect, and read a survey's results."""

    def __init__(self, app: App) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        host = headers.get(b"host", "")
        is_own = host.partition(":")[0] in (HOST, "localhost") and headers.get(b"origin") in (None, f"http://{host}")
        if is_own or scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("The explorer answers only its own page.", 403)(scope, receive, send)


def _in_words(error: Exception) -> str:
    if not isinstance(error, VillageError):
        traceback.print_exception(error)
    return " ".join([str(error) if isinstance(error, VillageError) else repr(error), *getattr(error, "__notes__", ())])


def _choices(source: str) -> list[str]:
    return list(dict.fromkeys([source, *bundled_scenarios()]))


def _page(source: str) -> Any:
    scenario = load_scenario(source)
    sidebar = ui.sidebar(
        ui.input_select("scenario", "Scenario", _choices(source)),
        ui.input_text("seed", "Seed", str(scenario.seed), update_on="blur"),
        ui.output_ui("controls"),
        ui.div(id="added"),
        ui.download_button("download", "Download as YAML"),
        width=300,
        open={"desktop": "open", "mobile": "always-above"},
    )
    buttons = ui.div(
        ui.input_action_button("setup", "Back to the start"),
        ui.input_action_button("step", "Go on by"),
        ui.input_select(
            "stride", None, {"step": "1 step", "month": "1 month", "year": "1 year"}, selected="year", width="8em"
        ),
        ui.tags.button("Play", id="play", type="button", class_="btn btn-default"),
        ui.input_action_button("run", "Run to the end", class_="btn-primary"),
        ui.output_text("position", inline=True),
        class_="buttons",
    )
    head = ui.head_content(
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.style(ui.HTML(asset("page.css"))),
        *(ui.tags.script(ui.HTML(script)) for script in (vega().result(), asset("page.js"), _CONNECT)),
    )
    main = (buttons, ui.output_ui("messages"), ui.div(id="figures"), ui.output_ui("summary"))
    return ui.page_sidebar(sidebar, head, *main, title="ecs-village", lang="en")


def _serve(source: str, inputs: Inputs, outputs: Outputs, session: Session) -> None:
    wanted: reactive.Value[int | None] = reactive.Value(None)
    """The step to show, or None for the last."""
    added: reactive.Value[tuple[str, ...]] = reactive.Value(())
    serial = count()
    drawn: dict[str, Any] = {"state": None, "maps": []}
    playback = lru_cache(maxsize=4)(Playback)

    @reactive.calc
    def chosen() -> tuple[Scenario, dict[str, tuple[str, Entry]]]:
        """Return the scenario and its controls. Each has a new id, so that no value carries over from the last."""
        req(inputs.scenario() in _choices(source))
        scenario, batch = load_scenario(inputs.scenario()), next(serial)
        usable = (
            entry for entry in entries(scenario.parameters) if InputTable not in getattr(entry.kind, "__args__", ())
        )
        units = shown_units(scenario)
        return scenario, {one.key: (f"p{batch}_{number}", as_shown(one, units)) for number, one in enumerate(usable)}

    def first_keys() -> list[str]:
        known = chosen()[1]
        return [key for key, (_, entry) in known.items() if entry.declaration.headline] or list(known)[:_FIRST_CONTROLS]

    @render.ui
    def controls() -> Any:
        known = chosen()[1]
        added.set(())
        ui.remove_ui("#added > *", multiple=True)
        units = shown_units(chosen()[0])
        others = {"": ""} | {key: in_plain_words(units.renamed(key)) for key in known if key not in first_keys()}
        return ui.TagList(
            *(control(*known[key], units) for key in first_keys()),
            ui.input_selectize("more", "Another parameter", others, options={"placeholder": "Type to search"}),
        )

    @reactive.effect
    @reactive.event(inputs.more)
    def add_control() -> None:
        known, key = chosen()[1], inputs.more()
        if key in known and key not in added():
            ui.insert_ui(control(*known[key], shown_units(chosen()[0])), "#added")
            added.set((*added(), key))

    def changes() -> dict[str, Any]:
        known, units, changed = chosen()[1], shown_units(chosen()[0]), {}
        for name, entry in (known[key] for key in (*first_keys(), *added()) if key in known):
            moved, value = setting(entry, inputs[name]()) if name in inputs else (False, None)
            if moved:
                changed[entry.key] = units.with_unit(entry.key, value)
        return changed

    def current() -> Scenario:
        return overridden(chosen()[0], changes() | {"seed": inputs.seed()}, Place("The controls"))

    def step_now() -> int:
        steps, step = chosen()[0].steps, wanted()
        return steps if step is None else min(step, steps)

    @reactive.calc
    def shown() -> tuple[Playback, Playback, int] | str:
        """Return both runs and the step, or else what is wrong. A user's mistake must not end the session."""
        try:
            scenario, step = current(), step_now()
            baseline = usual_baseline(chosen()[0]).override({"seed": scenario.seed, "steps": scenario.steps})
            ours, theirs = playback(scenario), playback(baseline)
            ours.at(step)
            theirs.at(step)
        except Exception as error:
            return _in_words(error)
        return ours, theirs, step

    @reactive.effect
    async def draw() -> None:
        """The lines go first, since they are ready in half the time. The last maps stay until the new ones come."""
        if (state := shown()) == drawn["state"]:
            return
        drawn["state"], lines = state, []
        try:
            if not isinstance(state, str):
                lines = [over_time(*state)]
                await session.send_custom_message("figures", {"sections": lines + drawn["maps"], "done": "lines"})
                await asyncio.sleep(0)
            drawn["maps"] = [] if isinstance(state, str) else side_by_side(*state)
        except Exception as error:
            drawn["maps"] = [section("A figure failed", "", []) | {"missing": _in_words(error)}]
        is_over = isinstance(state, str) or state[2] == state[0].scenario.steps
        message = {"sections": lines + drawn["maps"], "done": "shown", "is_over": is_over}
        await session.send_custom_message("figures", message)

    @reactive.effect
    @reactive.event(inputs.setup)
    def set_up() -> None:
        wanted.set(0)

    @reactive.effect
    @reactive.event(inputs.run)
    def run() -> None:
        wanted.set(None)

    @reactive.effect
    @reactive.event(inputs.step)
    def step() -> None:
        clock, stride = chosen()[0].clock(), inputs.stride()
        ends = "step" if stride == "step" or clock.unit.per_year == 1 else f"{stride}_end"
        wanted.set(next(iter(clock.steps_on(ends, step_now() + 1, clock.steps)), clock.steps))

    @reactive.effect
    def offer_step() -> None:
        ui.update_action_button("step", disabled=step_now() == chosen()[0].steps)

    @render.text
    def position() -> str:
        clock = chosen()[0].clock()
        clock.step = step_now()
        return f"Step {clock.step:,} of {clock.steps:,}: {clock.year if isinstance(clock.start, int) else clock.date}"

    @render.ui
    def messages() -> Any:
        if isinstance(state := shown(), str):
            return ui.p(state, class_="warning", role="alert")
        name = state[1].scenario.name
        return [
            ui.p(text, class_="quiet") for text in (f"The baseline is {name}, with the same seed.", *state[0].warnings)
        ]

    @render.ui
    def summary() -> Any:
        if isinstance(state := shown(), str):
            return None
        rows = headlines(state[0].at(state[2]), state[1].at(state[2]))
        heading = ui.tags.tr(*map(ui.tags.th, ("At this step", *NAMES)))
        table = ui.tags.table(heading, *(ui.tags.tr(*map(ui.tags.td, row)) for row in rows), class_="numbers")
        return ui.div(table, class_="scroll")

    @render.download_button(filename="scenario.yaml")
    def download() -> Iterator[str]:
        yield as_yaml(inputs.scenario(), current(), changes())

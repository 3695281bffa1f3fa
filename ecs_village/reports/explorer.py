"""The live explorer: a Shiny app that serves only this machine."""

import asyncio
import socket
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, run_app, ui
from starlette.responses import PlainTextResponse

from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.stored_layers import short_name
from ecs_village.errors import VillageError
from ecs_village.reports.form import Form
from ecs_village.reports.introduction import what_is_compared
from ecs_village.reports.sections import asset, vega
from ecs_village.reports.stepping import (
    Comparison,
    Playback,
    as_yaml,
    error_in_words,
    time_of_step,
    timeline,
)

HOST = "127.0.0.1"


def explore(source: str, port: int, *, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve the explorer, a live web page for changing and running a scenario, until the process is interrupted.

    Args:
        source: The name or file of the scenario with which the page opens.
        port: The port to listen on, or 0 for any that is free.
        browser: Whether to open the page in the user's browser.
        announce: A function that is called with the page's address.

    Raises:
        VillageError: The scenario is not valid, or the port cannot be used.
    """
    vega()  # This starts bundling the chart library, which goes on while the scenario loads.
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
    """A wrapper of the app that refuses requests from other web pages.

    Without it, any page that the user has open could connect and read a survey's results.
    """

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


def _scenario_menu(source: str) -> list[str]:
    return list(dict.fromkeys([source, *bundled_scenarios()]))


def _button(name: str, text: str, about: str | None = None, style: str = "btn-default") -> Any:
    return ui.tags.button(text, id=name, type="button", title=about, class_=f"btn {style}")


def _page(source: str) -> Any:
    """Return the HTML of the explorer's page, without the parts that depend on the scenario.

    The server adds the parameters' controls later, and `explorer.js` adds the text and the figures.
    """
    settings = ui.tags.aside(
        _button("hide-settings", "Close", style="btn-primary"),
        ui.input_select("scenario", "Scenario", _scenario_menu(source)),
        ui.output_ui("controls"),
        _button("reset", "Reset the settings", "Go back to the scenario's own seed and values"),
        ui.download_button("download", "Download as YAML"),
        id="settings",
        aria_label="Settings",
    )
    header = ui.tags.header(
        ui.h1(id="name"),
        ui.p(id="description", class_="lead"),
        ui.p(id="compared", class_="quiet"),
        ui.p(id="difference"),
    )
    buttons = ui.div(
        _button("show-settings", "Settings", "Change the scenario, the seed or a parameter"),
        _button("setup", "Start", "Go back to the start"),
        _button("play", "Play", style="btn-primary"),
        _button("step", "Go on by"),
        ui.tags.select(id="stride", class_="form-select", aria_label="How far to go on"),
        _button("run", "End", "Run to the end"),
        class_="buttons",
    )
    time = ui.div(
        ui.tags.input(id="time", type="range", disabled=True, aria_label="Time"),
        ui.tags.output(id="date"),
        ui.span(id="position"),
        class_="time",
    )
    toolbar = ui.div(buttons, time, ui.div(id="switches"), id="toolbar")
    head = ui.head_content(
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.style(ui.HTML(asset("page.css") + asset("explorer.css"))),
        *(ui.tags.script(ui.HTML(script)) for script in (vega().result(), asset("page.js"), asset("explorer.js"))),
    )
    main = ui.tags.main(header, toolbar, ui.div(id="messages"), ui.div(id="figures"))
    return ui.page_bootstrap(head, ui.div(settings, main, class_="explorer"), title="ecs-village", lang="en")


def _serve(source: str, inputs: Inputs, outputs: Outputs, session: Session) -> None:
    """Run the explorer's server side for one open browser tab.

    The tab sends two inputs, which `explorer.js` describes: `opening` says which scenario to load, and `move` says
    which time step to show.
    """
    serials = count()
    playback, comparison = lru_cache(maxsize=4)(Playback), lru_cache(maxsize=1)(Comparison)
    last_sent: dict[str, Any] = {}

    @reactive.calc
    def form() -> Form:
        if (name := inputs.opening()["scenario"]) not in _scenario_menu(source):
            raise VillageError(f'The explorer does not offer the scenario "{name}". Choose one from the menu.')
        return Form(inputs.opening(), inputs, serials)

    @render.ui
    def controls() -> Any:
        return form().html()

    @reactive.effect
    @reactive.event(inputs.more)
    def add_control() -> None:
        if inputs.more():
            form().add(inputs.more())
            ui.update_selectize("more", selected="")

    @reactive.effect
    @reactive.event(inputs.remove)
    def remove_control() -> None:
        form().remove(inputs.remove())

    def is_new(name: str, value: Any) -> bool:
        """Store `value` under `name`, and return whether it differs from the value last stored under that name."""
        previous, last_sent[name] = last_sent.get(name), value
        return bool(previous != value)

    async def introduce(chosen: Form) -> None:
        """Send the page the scenario's words and timeline, so that it has them while the runs are made."""
        scenario = chosen.scenario
        message: dict[str, object] = {
            "name": short_name(scenario.name),
            "description": scenario.description.replace("`", ""),
            "compared": what_is_compared(scenario, chosen.baseline, chosen.changed_labels()),
            "choices": chosen.choices(),
            "timeline": timeline(scenario.clock()),
        }
        await session.send_custom_message("scenario", message)
        await asyncio.sleep(0)

    def compare(chosen: Form, move: dict[str, Any]) -> dict[str, Any]:
        """Run the user's scenario and its baseline far enough, and return the figures and table for one time step.

        `chosen` holds the user's settings. `move` is the page's request, which gives the `step` to show and says
        whether to simulate the `whole_run`.
        """
        scenario = chosen.current()
        baseline = chosen.baseline.override({"seed": scenario.seed, "steps": scenario.steps})
        both = comparison(playback(scenario), playback(baseline))
        step = scenario.steps if move["step"] is None else min(move["step"], scenario.steps)
        both.run_to(scenario.steps if move["whole_run"] else step)
        shown = {"now": time_of_step(scenario.clock(), step), "sections": both.sections(step), **both.numbers(step)}
        return shown | {"warnings": both.ours.warnings}

    @reactive.effect
    async def answer() -> None:
        """Answer every move and every change of a setting, with what is wrong if need be. No mistake ends a session."""
        opening, move = inputs.opening(), inputs.move()
        try:
            has_changed = is_new("choices", (opening, form().choices()))
            if not (is_new("move", move) or has_changed):
                return
            if has_changed:
                await introduce(form())
            message = compare(form(), move)
        except Exception as error:
            message = {"error": error_in_words(error), "sections": []}
        if not is_new("sections", (opening, message["sections"])):
            del message["sections"]
        await session.send_custom_message("step", message | {"request": move["request"]})

    @render.download_button(filename="scenario.yaml")
    def download() -> Iterator[str]:
        yield as_yaml(form().source, form().current(), form().changes())

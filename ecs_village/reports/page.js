// Draws sections of Vega-Lite charts to fit the page's width, with one time slider and one household menu for them all.
// Text from the results is only ever set as textContent, so a label that looks like HTML is never run.
const SHARED = ["moment", "household"];

// Returns the rows that a chart now draws, from the sources that figures/drawn_data.py found in it.
// The first row holds the columns' names. A cell of text is a string. Any other cell is a number, a boolean, or an
// object { raw } that holds the value exactly as the chart's CSV has it.
function drawnRows({ datasets, params = [], usermeta: { sources } }, view) {
  const moments = params.find((param) => param.name === "moments")?.value;
  const hasPanels = new Set(sources.map((source) => source.panel)).size > 1;
  const columns = new Set(hasPanels ? ["panel"] : []);
  const rows = sources.flatMap(({ panel, dataset, text, shown }) => {
    const isCsv = typeof datasets[dataset] === "string";
    const all = isCsv ? readCsv(datasets[dataset]) : datasets[dataset];
    const own = all.columns ?? [...new Set(all.flatMap(Object.keys))];
    own.forEach((column) => columns.add(column));
    const wanted = (value) => String(typeof value === "string" ? view.signal(value) : value);
    const meets = (row) => (condition) => Object.entries(condition).every(([column, value]) => String(row[column]) === wanted(value));
    const cell = (row, column) => {
      if (column === "moment" && moments) return moments[row.moment];
      return isCsv && !text.includes(column) ? { raw: row[column] } : row[column];
    };
    return all
      .filter((row) => shown.some(meets(row)))
      .map((row) => new Map([["panel", panel], ...own.map((column) => [column, cell(row, column)])]));
  });
  return [[...columns], ...rows.map((row) => [...columns].map((column) => row.get(column)))];
}

// Reads CSV as Polars writes it, with every cell as a string. The bundle does not expose Vega's own reader.
function readCsv(text) {
  const lines = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,\n]*))([,\n])/gy)) {
    lines.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end === "\n") lines.push([]);
  }
  const [columns, ...rows] = lines.slice(0, -1);
  return Object.assign(rows.map((cells) => Object.fromEntries(columns.map((column, index) => [column, cells[index]]))), { columns });
}

// Writes rows as output/export.py does: text is quoted, with an apostrophe before any that a spreadsheet would run.
function asCsv(rows) {
  const quoted = (text) => `"${text.replace(/^(\s*[=+@-]|[\t\r])/, "'$1").replaceAll('"', '""')}"`;
  const written = (cell) => {
    if (cell === null || cell === undefined || cell === "") return "";
    if (typeof cell === "object") return cell.raw ?? quoted(JSON.stringify(cell));
    return typeof cell === "string" ? quoted(cell) : String(cell);
  };
  const text = rows.map((row) => `${row.map(written).join(",")}\n`).join("");
  return /[^\x00-\x7f]/.test(text) ? `\ufeff${text}` : text; // Excel needs the mark to read UTF-8
}

// Returns a file's name, without its suffix, made of the words in some titles.
function fileName(titles) {
  const words = [...new Set(titles)].join(" ").toLowerCase().replaceAll("'", "").match(/[\p{L}\p{M}\p{N}]+/gu);
  return [...(words?.join("-") ?? "figure")].slice(0, 120).join("");
}

// Makes a box that scrolls sideways say so whenever its content is too wide, and returns a function that checks again.
// A number that is only partly in view is hidden until all of it is, or 21,042,046 could be read as 21,042.
function watchWidth(box, noun = "table") {
  const text = `This ${noun} is wider than the page. Scroll it sideways to see the rest \u2192`;
  const hint = Object.assign(document.createElement("p"), { className: "scroll-hint", textContent: text, hidden: true });
  box.before(hint);
  const check = () => {
    const isTooWide = box.scrollWidth > box.clientWidth + 1;
    hint.hidden = !isTooWide;
    box.tabIndex = isTooWide ? 0 : -1; // so that the keyboard can scroll it
    box.classList.toggle("is-too-wide", isTooWide);
    box.classList.toggle("has-more", box.scrollLeft + box.clientWidth < box.scrollWidth - 1);
    const { left, right } = box.getBoundingClientRect();
    const start = box.querySelector(".numbers th")?.getBoundingClientRect().right ?? left;
    const cells = [...box.querySelectorAll(":is(th, td):not(:first-child), .role-mark text")];
    const isCut = (cell) => {
      const range = document.createRange();
      range.selectNodeContents(cell);
      const words = range.getBoundingClientRect();
      const crosses = (edge) => words.left < edge - 0.5 && words.right > edge + 0.5;
      return /\d/.test(cell.textContent) && words.width < right - start && (crosses(start) || crosses(right));
    };
    const cut = cells.map((cell) => isTooWide && isCut(cell));
    cells.forEach((cell, index) => cell.classList.toggle("is-cut", cut[index]));
  };
  box.onscroll = check;
  new ResizeObserver(() => requestAnimationFrame(check)).observe(box);
  return check;
}

class VillagePage {
  // The explorer passes `bar`, the element that holds the shared controls, and `onChoice`, which is called when one
  // of them is used. It has a time slider of its own, and sets `momentName` to the date that every chart is to show.
  constructor(root, { bar, onChoice } = {}) {
    Object.assign(this, { root, bar, onChoice });
    this.views = new Map(); // by width and specification, so that a chart which has not changed is kept
    this.state = {}; // the value of each parameter that the charts share, by name
    this.words = [];
    this.tables = new Map(); // a function that fills the table of each section that has an id
    document.querySelectorAll(".scroll").forEach((box) => watchWidth(box));
    this.queue = Promise.resolve();
    let width = root.clientWidth, timer;
    new ResizeObserver(() => {
      if (Math.abs(root.clientWidth - width) < 24 || !this.sections) return;
      width = root.clientWidth;
      clearTimeout(timer);
      timer = setTimeout(() => this.show(this.sections), 150);
    }).observe(root);
  }

  // Draws the sections once any earlier drawing is over, unless newer ones have come by then. Returns a promise.
  show(sections) {
    this.sections = sections;
    this.queue = this.queue.then(() => sections === this.sections && this.draw(sections)).catch(console.error);
    return this.queue;
  }

  async draw(sections) {
    this.root.dataset.ready = "false";
    this.root.style.minHeight = `${this.root.offsetHeight}px`; // or the page would jump while it is empty
    const old = this.views;
    this.views = new Map();
    this.words = [];
    this.tables.clear();
    this.root.replaceChildren();
    this.bar?.replaceChildren();
    this.slider = this.menu = null;
    const isControlled = (section) => section.specs.some((spec) => spec.params?.some((p) => SHARED.includes(p.name)));
    const first = Math.max(sections.findIndex(isControlled), 0);
    const waiting = sections.flatMap((section, index) => {
      if (index === first) this.addControls(sections.flatMap((section) => section.specs));
      return this.addSection(section);
    });
    const keys = waiting.map(([holder, spec], index) => JSON.stringify([index, holder.clientWidth, spec]));
    for (const [key, drawn] of old) {
      if (keys.includes(key)) waiting[keys.indexOf(key)][0].append(drawn.element);
      else drawn.finalize();
    }
    for (const [index, [holder, spec]] of waiting.entries()) {
      this.views.set(keys[index], old.get(keys[index]) ?? (await this.embed(holder, spec)));
    }
    this.set({});
    this.root.style.minHeight = "";
    this.root.dataset.ready = "true";
  }

  add(parent, tag, className, text) {
    const element = parent.appendChild(document.createElement(tag));
    if (className) element.className = className;
    if (text !== undefined) element.textContent = text;
    return element;
  }

  addControls(specs) {
    const named = (name) => specs.flatMap((spec) => spec.params ?? []).filter((param) => param.name === name);
    const bar = this.add(this.bar ?? this.root, "div", "controls");
    const before = this.moments;
    this.moments = named("moments")[0]?.value;
    if (this.bar) {
      this.state.moment = 0; // `valueIn` finds each chart's own
      this.addSwitches(bar, specs);
    } else if (this.moments) {
      if (before?.length !== this.moments.length) this.state.moment = named("moment")[0].value;
      const label = this.add(bar, "label", "", "Time");
      this.slider = Object.assign(this.add(label, "input"), { type: "range", id: "moment", max: this.moments.length - 1 });
      this.slider.oninput = () => this.set({ moment: Number(this.slider.value) });
      this.date = this.add(label, "output");
    }
    const menus = named("household").filter((param) => param.bind?.labels);
    if (menus.length) {
      const { options, labels } = menus[0].bind;
      if (!options.includes(this.state.household)) this.state.household = menus.find((p) => p.value)?.value ?? options[0];
      this.menu = Object.assign(this.add(this.add(bar, "label", "", "Household"), "select"), { id: "household" });
      options.forEach((value, index) => (this.add(this.menu, "option", "", labels[index]).value = value));
      this.menu.onchange = () => this.set({ household: Number(this.menu.value) });
      this.households = options;
    }
  }

  // Adds one set of radio buttons for each that the charts declare, so that two maps are always coloured alike.
  addSwitches(bar, specs) {
    const radios = specs.flatMap((spec) => spec.params ?? []).filter((param) => param.bind?.input === "radio");
    for (const { name, value, bind } of new Map(radios.map((param) => [param.name, param])).values()) {
      if (!bind.options.includes(this.state[name])) this.state[name] = value;
      const group = Object.assign(this.add(bar, "div", "switch", bind.name ?? name), { role: "radiogroup" });
      group.ariaLabel = group.textContent;
      bind.options.forEach((option, index) => {
        const label = this.add(group, "label");
        const checked = option === this.state[name];
        Object.assign(this.add(label, "input"), { type: "radio", name, checked }).onchange = () => this.set({ [name]: option });
        label.append(bind.labels?.[index] ?? option);
      });
    }
  }

  // Adds a section without its charts, and returns each chart's empty holder with its specification.
  addSection({ id, title, about, missing, specs, layout, captions, paragraphs, table, tiles }) {
    const section = this.add(this.root, "section", "part");
    this.add(section, "h2", "", title);
    for (const paragraph of paragraphs ?? []) this.add(this.add(section, "div", "words"), "p", "", paragraph);
    if (tiles) this.addTiles(section, tiles);
    if (about) this.add(section, "p", "quiet", about);
    if (missing) this.add(section, "p", "quiet", missing);
    for (const words of specs.map((spec) => spec.usermeta?.words).filter(Boolean)) {
      this.words.push([this.add(section, "div", "words"), words]);
    }
    const charts = this.add(section, "div", `charts ${specs.length === 1 && specs[0].concat && layout !== "pair" ? "tiles" : layout}`);
    if (id) this.tables.set((section.id = id), this.addTable(section, table ?? { rows: [] }));
    else if (table?.rows) this.addTable(section, table);
    return specs.flatMap((spec, index) =>
      this.split(spec).map((part) => {
        const holder = this.add(charts, "div", "chart");
        if (captions) this.add(holder, "h3", "", captions[index]);
        const figure = specs.length > 1 && typeof spec.title === "string" ? spec.title : title;
        const name = [figure, captions?.[index], part === spec ? "" : part.usermeta.sources[0]?.panel];
        return [holder, { ...part, usermeta: { ...part.usermeta, name } }];
      }),
    );
  }

  addTiles(section, tiles) {
    const show = (parent, some) => {
      const list = this.add(parent, "dl", "headlines");
      for (const { meaning, figure, unit, note } of some) {
        const tile = this.add(list, "div");
        this.add(tile, "dt", "", meaning);
        this.add(this.add(tile, "dd", "", `${figure} `), "span", "", /^\d/.test(unit) ? `(${unit})` : unit);
        if (note) this.add(tile, "small", "", note);
      }
    };
    show(section, tiles.filter((tile) => !tile.minor));
    const minor = tiles.filter((tile) => tile.minor);
    if (!minor.length) return;
    const more = this.add(section, "details");
    this.add(more, "summary", "", `${minor.length} more ${minor.length === 1 ? "figure" : "figures"}`);
    show(more, minor);
  }

  // Adds a table with its note, and returns a function that fills it with other rows.
  addTable(section, contents) {
    const box = this.add(section, "div", "scroll");
    const [table, caption] = [this.add(box, "table", "numbers"), this.add(section, "p", "quiet")];
    const checkWidth = watchWidth(box);
    const fill = ({ rows, note }) => {
      table.replaceChildren();
      rows.forEach((cells, index) => {
        const row = this.add(table, "tr");
        cells.forEach((cell) => this.add(row, index ? "td" : "th", "", cell));
      });
      Object.assign(caption, { textContent: note ?? "", hidden: !note });
      checkWidth();
    };
    fill(contents);
    return fill;
  }

  // Replaces the table of the section that has an id, without drawing any chart again.
  setTable(id, table) {
    const section = this.sections?.find((section) => section.id === id);
    if (!section || !table) return;
    section.table = table;
    this.tables.get(id)?.(table);
  }

  // Adds "Save its data" to a chart's menu. The table is made on each click, since the controls may have moved.
  offerData(element, spec, view) {
    const menu = element.querySelector(".vega-actions");
    if (!spec.usermeta.sources?.length || !menu) return;
    const link = Object.assign(this.add(menu, "a", "", "Save its data"), { href: "#" });
    link.onmousedown = link.onclick = () => {
      URL.revokeObjectURL(link.href);
      link.href = URL.createObjectURL(new Blob([asCsv(drawnRows(spec, view))], { type: "text/csv" }));
      link.download = `${fileName([...spec.usermeta.name, ...this.chosenIn(spec, view)])}.csv`;
    };
  }

  // Returns the names of the household and the time to which a chart's table is narrowed.
  chosenIn({ usermeta: { sources } }, view) {
    const conditions = sources.flatMap((source) => source.shown);
    const follows = (control) => (condition) => Object.values(condition).includes(control);
    return [
      conditions.every(follows("household")) ? this.menu?.selectedOptions[0]?.textContent : "",
      conditions.some(follows("moment")) && this.moments ? view.signal("moments")[view.signal("moment")] : "",
    ];
  }

  // Returns the panels of a chart as separate charts, because Vega-Lite cannot fit a row of them to a width.
  split(spec) {
    const { concat, vconcat, datasets, config, params, data, $schema } = spec;
    if (!(concat ?? vconcat) || params?.some((param) => param.select)) return [spec];
    return (concat ?? vconcat).map((part, index) => {
      const sources = spec.usermeta.sources.filter((source) => (source.part ?? index) === index);
      return { $schema, datasets, config, params, data, ...part, usermeta: { ...part.usermeta, sources } };
    });
  }

  // Draws a chart in its holder, at the holder's width and with the shared controls' values.
  async embed(holder, original) {
    const { datasets, ...rest } = original;
    const spec = { ...structuredClone(rest), datasets };
    const { aspect, fixed } = spec.usermeta ?? {};
    const room = holder.clientWidth;
    const moments = spec.params?.find((param) => param.name === "moments")?.value;
    for (const param of spec.params ?? []) {
      if (param.name in this.state && !param.select) {
        delete param.bind;
        param.value = this.valueIn(moments, param.name);
      }
    }
    if ((spec.mark || spec.layer) && !fixed) {
      spec.padding = 5;
      spec.width = room - 12;
      if (aspect) {
        spec.width = Math.min(room - 20, Math.max((window.innerHeight - (this.bar ? 330 : 230)) / aspect, 320));
        spec.height = spec.width * aspect;
      } else {
        spec.autosize = { type: "fit-x", contains: "padding" };
      }
      const { legend, title } = spec.config ?? {};
      const layout = { bottom: { direction: "vertical", margin: 6 } }; // set here because Altair would refuse it
      spec.config = {
        ...spec.config,
        legend: { columns: Math.max(Math.floor((room - 50) / (32 + 5.6 * this.longestKey(spec))), 1), layout, ...legend },
        title: { ...title, limit: room - 16 },
      };
    }
    const actions = { export: true, source: false, compiled: false, editor: false };
    const element = this.add(holder, "div");
    const target = fixed ? this.add(this.add(element, "div", "scroll"), "div") : element;
    const downloadFileName = fileName(spec.usermeta.name);
    const drawn = await vegaEmbed(target, spec, { renderer: "svg", actions, downloadFileName, scaleFactor: { png: 4 } });
    if (fixed) watchWidth(target.parentElement, "figure");
    this.offerData(element, spec, drawn.view);
    drawn.signals = (spec.params ?? []).map((param) => param.name).filter((name) => name in this.state);
    drawn.view.addEventListener("click", (_, item) => {
      if (this.menu && this.households.includes(item?.datum?.household)) this.set({ household: item.datum.household });
    });
    return Object.assign(drawn, { element, moments, moves: spec.usermeta.moves ?? true });
  }

  // Returns the length of the longest label in a chart's legends, which decides how many columns they can have.
  longestKey({ encoding = {}, layer = [] }) {
    const keys = [encoding.color, encoding.shape].flatMap((channel) => channel?.scale?.domain ?? []);
    return Math.max(8, ...keys.map((key) => String(key).length), ...layer.map((part) => this.longestKey(part)));
  }

  // Returns a shared parameter's value in a chart that has these moments. In the explorer the two runs may have
  // different moments, so each chart finds the date by its name. A chart of a run that stopped early shows its last.
  valueIn(moments, name) {
    if (name !== "moment" || !this.bar) return this.state[name];
    return moments?.includes(this.momentName) ? moments.indexOf(this.momentName) : (moments?.length ?? 1) - 1;
  }

  // Changes some shared parameters, and brings the controls, the stories and the charts into line with them all.
  set(changes) {
    Object.assign(this.state, changes);
    if (this.slider) [this.slider.value, this.date.textContent] = [this.state.moment, this.moments[this.state.moment]];
    if (this.menu) this.menu.value = this.state.household;
    for (const [holder, words] of this.words) {
      holder.replaceChildren();
      for (const paragraph of words[this.state.household] ?? []) this.add(holder, "p", "", paragraph);
    }
    for (const { view, signals, moments, moves, element } of this.views.values()) {
      const changed = signals.filter((name) => view.signal(name) !== this.valueIn(moments, name));
      changed.forEach((name) => view.signal(name, this.valueIn(moments, name)));
      if (changed.length) view.runAsync();
      element.classList.toggle("lacks-moment", Boolean(this.bar && moments && !(moves && moments.includes(this.momentName))));
    }
    if (Object.keys(changes).length) this.onChoice?.();
  }
}

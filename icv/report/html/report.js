"use strict";
(() => {
  const PAGE_SIZE = 50;
  const byId = (id) => document.getElementById(id);

  // A closed section would be missing from the paper.
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("details:not([open]):not(.violation:not(.explained))")];
    for (const each of closed) each.open = true;
  });
  addEventListener("afterprint", () => {
    for (const each of closed) each.open = false;
  });
  if (!byId("list")) return;

  const { groups, texts, advice, total, hasBaseline } = JSON.parse(byId("data").textContent);
  const violations = groups.flatMap(({ rows }, group) =>
    rows.map(([id, name, local, line, known, kind, severity, detail, message, file, namespace]) => ({
      id,
      group,
      name,
      kind: texts[kind],
      severity: texts[severity],
      baseline: known ? "known" : "new",
      detail: texts[detail],
      message: texts[message],
      place: line ? `${texts[file]}:${line}` : texts[file],
      focus: texts[namespace] + local,
      searched: null,
    })),
  );
  let matching = violations;
  let page = 0;

  // Strings become text nodes, so nothing from the data is ever parsed as markup.
  function make(tag, className, ...children) {
    const element = document.createElement(tag);
    if (className) element.className = className;
    element.append(...children.filter(Boolean));
    return element;
  }

  const number = (n) => n.toLocaleString("en-US");
  const note = (text) => make("p", "muted", text);
  const panel = (heading, ...children) => make("div", "panel", make("h4", "", heading), ...children);
  const folded = (summary, ...children) => make("details", "", make("summary", "", summary), ...children);
  const quoted = (word) => (/^[\w:/.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

  function command(verb, violation) {
    const focus = violation.focus ? ` --focus ${quoted(violation.focus)}` : "";
    return make("code", "command", `icv ${verb}${focus} --constraint ${quoted(groups[violation.group].id)}`);
  }

  const withBlanks = (text) => text.split(/(\?value\d+)/).map((part, i) => (i % 2 ? make("var", "", part) : part));

  function proofLine(text) {
    if (text.startsWith("missing: ")) return [make("b", "missing", "missing: "), ...withBlanks(text.slice(9))];
    const source = text.search(/(^|: )(asserted|inferred)\b/);
    return source < 0 ? [text] : [text.slice(0, source), make("span", "muted", text.slice(source))];
  }

  function proof(trees, className) {
    const branches = trees.map(([text, below]) => make("li", "", ...proofLine(text), below.length && proof(below)));
    // One way to derive a fact makes the point; the others would bury the rest of the proof.
    if (trees.length > 1 && trees.every(([text]) => /^(asserted \(|inferred by )/.test(text))) {
      const others = branches.splice(1);
      const summary = `${others.length} other ${others.length > 1 ? "ways" : "way"} to derive this`;
      branches.push(make("li", "", folded(summary, make("ul", "", ...others))));
    }
    return make("ul", className, ...branches);
  }

  function plan({ steps, more }, index) {
    const step = (text) => {
      const verb = text.startsWith("add") ? "add" : "delete";
      return make("li", verb, make("b", "", verb), ...withBlanks(text.slice(verb.length)));
    };
    const parts = [make("ul", "steps", ...steps.map(step)), more && note(`and ${number(more)} more`)];
    return index ? [folded("Another way", ...parts)] : parts;
  }

  function repair(violation, { plans, whyNot }) {
    if (!plans.length) {
      const hint = violation.kind === "literal" ? [] : [command("repair", violation)];
      return panel("No suggested repair", make("p", "", whyNot), ...hint);
    }
    const input = plans.some((each) => each.needsInput) ? " You supply the values in italics." : "";
    const proven = `Proven to end this violation and start no other.${input}`;
    return panel("Suggested repair", ...plans.flatMap(plan), note(proven));
  }

  function panels(violation) {
    const found = advice[violation.id];
    if (found) {
      const more = found.more && note("These are the simplest reasons; icv explain --all lists the others.");
      return [panel("Why", proof(found.proof, "proof"), more), repair(violation, found)];
    }
    if (violation.kind === "lint") {
      const how = note(`No axiom forbids this, but it is probably a mistake. --ignore ${groups[violation.group].id} leaves out its like.`);
      return [panel("Why", how, command("explain", violation))];
    }
    if (violation.kind === "shape") return [panel("Why", "A violation of a SHACL shape has no explanation.")];
    const how = note("This page explains only the first few. Run this with the inputs that were validated:");
    return [panel("Why", how, command("explain", violation))];
  }

  function entry(violation) {
    const { severity, baseline, name, detail, message, place, focus, id } = violation;
    const summary = make(
      "summary",
      "",
      make("span", `badge ${severity}`, severity),
      hasBaseline && make("span", `badge ${baseline}`, baseline),
      make("span", "sentence", make("b", "", name), ` ${detail}`, message && make("span", "message", message)),
      place && make("code", "place", place),
    );
    const ids = make("p", "ids muted", make("code", "", [focus, id].filter(Boolean).join(" · ")));
    const body = make("div", "body", ...panels(violation), ids);
    return make("details", advice[id] ? "violation explained" : "violation", summary, body);
  }

  function show(wanted) {
    const pages = Math.max(1, Math.ceil(matching.length / PAGE_SIZE));
    page = Math.min(Math.max(wanted, 0), pages - 1);
    const start = page * PAGE_SIZE;
    const shown = matching.slice(start, start + PAGE_SIZE);
    const parts = shown.flatMap((violation, index) => {
      if (violation.group === shown[index - 1]?.group) return [entry(violation)];
      const { title, id, folded } = groups[violation.group];
      const heading = make("h3", "", title, " ", make("code", "muted", id));
      return folded ? [heading, note(folded), entry(violation)] : [heading, entry(violation)];
    });
    byId("list").replaceChildren(...(parts.length ? parts : [note("No violation matches.")]));
    byId("list").querySelector(".violation")?.setAttribute("open", "");

    const range = shown.length ? `${number(start + 1)}–${number(start + shown.length)}` : "0";
    const filtered = matching.length < violations.length ? ` matching, out of ${number(violations.length)}` : "";
    const cut = violations.length < total ? `; --limit left out ${number(total - violations.length)}` : "";
    byId("showing").textContent = `${range} of ${number(matching.length)}${filtered}${cut}`;
    byId("pager").hidden = pages === 1;
    Object.assign(byId("page"), { max: pages, value: page + 1 });
    byId("pages").textContent = `of ${number(pages)}`;
    byId("previous").disabled = page === 0;
    byId("next").disabled = page === pages - 1;
  }

  function searched(violation) {
    const { name, detail, message, place, focus, id, group } = violation;
    const parts = [name, detail, message, place, focus, id, groups[group].title, groups[group].id];
    return (violation.searched ??= parts.join(" ").toLowerCase());
  }

  function filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const group = byId("constraint").value;
    const facets = ["severity", "kind", "baseline"].map((key) => [key, byId(key)?.value]).filter(([, v]) => v);
    // A constraint that every instance fails shows one example, until it is picked or searched.
    const isNarrowed = group !== "" || words.length > 0;
    matching = violations.filter(
      (violation) =>
        (isNarrowed || !groups[violation.group].folded || violation.id === groups[violation.group].rows[0][0]) &&
        (group === "" || violation.group === Number(group)) &&
        facets.every(([key, value]) => violation[key] === value) &&
        words.every((word) => searched(violation).includes(word)),
    );
    for (const bar of bars) bar.querySelector("button").setAttribute("aria-pressed", bar.dataset.group === group);
    show(0);
  }

  function turnTo(wanted) {
    show(wanted);
    byId("violations-heading").focus();
  }

  const bars = [...document.querySelectorAll(".bars li")];
  for (const bar of bars) {
    const name = bar.querySelector(".name");
    name.replaceChildren(make("button", "", name.textContent));
    bar.addEventListener("click", () => {
      const select = byId("constraint");
      select.value = select.value === bar.dataset.group ? "" : bar.dataset.group;
      filter();
    });
  }
  const form = byId("filters");
  form.hidden = false;
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", (event) => {
    event.preventDefault(); // the browser would clear the fields only after this returns
    for (const field of form.querySelectorAll("input, select")) field.value = "";
    filter();
  });
  byId("previous").addEventListener("click", () => turnTo(page - 1));
  byId("next").addEventListener("click", () => turnTo(page + 1));
  byId("page").addEventListener("change", (event) => show(Math.trunc(event.target.value) - 1));
  filter();
})();

// The controls: those for the whole page, and the menus and sliders of single sections.
"use strict";

const LONGEST_LIST_WITHOUT_SEARCH = 12;

/** Fill the list of checkboxes for a kind, "algorithm" or "problem". "All" takes those that the search has found. */
function setUpNameList(kind) {
  const list = document.getElementById(`choose-${kind}`);
  const boxes = NAMES[kind].map((name) => element("input", { type: "checkbox", value: name }));
  const labels = boxes.map((box) => element("label", {}, box, kind === "algorithm" ? swatch(box.value) : "", box.value));
  const namesWhere = (test) => NAMES[kind].filter((_, place) => test(place));
  list.querySelector(".names").append(...labels);
  list.querySelector(".names").onchange = () => chooseNames(kind, namesWhere((place) => boxes[place].checked));

  const search = list.querySelector("[type=search]");
  search.hidden = boxes.length <= LONGEST_LIST_WITHOUT_SEARCH;
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    NAMES[kind].forEach((name, place) => {
      labels[place].hidden = !words.every((word) => name.toLowerCase().includes(word));
    });
  };
  const takes = {
    all: () => namesWhere((place) => !labels[place].hidden),
    none: () => [],
    first: () => FIRST_CHOICE[kind],
  };
  for (const button of list.querySelectorAll("[data-take]")) {
    button.onclick = () => chooseNames(kind, takes[button.dataset.take]());
  }
}

function setUpControls() {
  Object.keys(NAMES).forEach(setUpNameList);
  for (const key of Object.keys(OPTIONS)) {
    document.getElementById(`choose-${key}`).onchange = (event) => choose({ [key]: event.target.value });
  }
  document.getElementById("controls").open = matchMedia("(min-width: 64rem)").matches;
}

function updateControls() {
  for (const key of Object.keys(OPTIONS)) document.getElementById(`choose-${key}`).value = chosen(key);
  const counts = [];
  for (const [kind, all] of Object.entries(NAMES)) {
    const names = chosenNames(kind);
    document.querySelectorAll(`#choose-${kind} [type=checkbox]`).forEach((box, place) => {
      box.checked = names.has(all[place]);
    });
    counts.push(`${names.size}/${all.length} ${kind}s`);
    for (const caution of document.querySelectorAll(`[data-all-${kind}s]`)) {
      const what = caution.getAttribute(`data-all-${kind}s`);
      caution.textContent = `${what} depend on hidden ${kind}s too (${all.length - names.size} of ${all.length}).`;
      caution.hidden = names.size === all.length;
    }
  }
  document.getElementById("showing").textContent = counts.join(", ");
}

// Each control of a section is a label with a method `update`, which makes it show what the fragment says.

function menuControl(name, key, options, current) {
  const menu = element("select", { name: key }, ...options.map((each) => element("option", { value: each }, each)));
  menu.onchange = () => choose({ [key]: options[menu.selectedIndex] });
  const update = () => (menu.selectedIndex = options.indexOf(current()));
  return element("label", { update }, name, menu);
}

function sliderControl(slider, isShown) {
  const input = element("input", { type: "range", name: slider.key, min: 0, max: slider.steps.length - 1 });
  const output = element("output");
  const showValue = () => (output.value = input.ariaValueText = formatNumber(slider.steps[input.value]));
  input.oninput = showValue;
  input.onchange = () => choose({ [slider.key]: slider.steps[input.value] });
  const label = element("label", {}, slider.label, input, output);
  label.update = () => {
    label.hidden = !isShown();
    input.value = slider.steps.indexOf(sliderValue(slider));
    showValue();
  };
  return label;
}

function chosenView(section) {
  const views = study.views[section.id];
  const labels = views.map((view) => view.label);
  return views[labels.indexOf(chosen(`view-${section.id}`, labels))];
}

function controlsOfSection(section) {
  const views = study.views[section.id];
  const controls = [];
  if (views.length > 1) {
    const labels = views.map((view) => view.label);
    controls.push(menuControl("Show", `view-${section.id}`, labels, () => chosenView(section).label));
  }
  for (const view of views) {
    if (view.slider) controls.push(sliderControl(view.slider, () => chosenView(section) === view));
    if (view.kind === "pair") {
      controls.push(menuControl("First", "first", study.algorithms, () => chosenPair().first));
      controls.push(menuControl("Second", "second", study.algorithms, () => chosenPair().second));
    }
  }
  return controls;
}

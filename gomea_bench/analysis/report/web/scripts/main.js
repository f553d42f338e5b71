// Keeps the page as the fragment says. A section is drawn only when it is near the window, so that large pages are quick.
"use strict";

const DRAW = { lines: drawLines, dots: drawDots, board: drawBoard, pair: drawPair };
const plotSections = Object.keys(study.views).map((name) => document.getElementById(name));
const nearWindow = new Set();
const drawnFor = new Map(); // by section: the choice that it shows
let isDrawing = false;

/** All that a section's plots depend on, as text. */
function choiceFor(section) {
  const ownKeys = [...section.querySelectorAll(".menus [name]")].map((control) => control.name);
  const keys = ["algorithm", "algorithms", "problem", "problems", ...Object.keys(OPTIONS), ...ownKeys];
  const current = fragment();
  return JSON.stringify(keys.map((key) => current.getAll(key)));
}

function isCurrent(section) {
  return drawnFor.get(section) === choiceFor(section);
}

async function drawSection(section) {
  const box = section.querySelector(".view");
  const wantsSeconds = chosen("cost") === "seconds";
  const inEvaluations = chosenView(section);
  const view = (wantsSeconds && inEvaluations.in_seconds) || inEvaluations;
  const rows = selectRows(view, await rowsOf(view.table));
  box.style.minHeight = `${box.offsetHeight}px`; // or the page would jump while the box is empty
  clearView(box);
  if (study.tables[view.table].left_out) box.append(remark(study.tables[view.table].left_out));
  if (wantsSeconds && view === inEvaluations && view.shape !== "front") {
    box.append(remark("This is by evaluations; there are no seconds for it."));
  }
  if (rows.length) await DRAW[view.kind](box, view, rows);
  else box.append(remark("There is nothing here for the chosen algorithms, problems and size."));
  box.style.minHeight = "";
}

/** One section at a time, until all that are near the window show the latest choice. */
async function drawWhatIsNear() {
  if (isDrawing) return;
  isDrawing = true;
  for (let section; (section = plotSections.find((each) => nearWindow.has(each) && !isCurrent(each))); ) {
    drawnFor.set(section, choiceFor(section));
    const box = section.querySelector(".view");
    try {
      await drawSection(section);
    } catch (error) {
      box.append(remark(`This could not be drawn: ${error.message}`));
      console.error(error);
    }
    box.ariaBusy = String(!isCurrent(section));
  }
  isDrawing = false;
}

function updatePage() {
  updateControls();
  document.querySelectorAll(".table").forEach(filterTable);
  for (const section of plotSections) {
    for (const control of section.querySelector(".menus").children) control.update();
    if (!isCurrent(section)) {
      drawnFor.delete(section);
      section.querySelector(".view").ariaBusy = "true";
    }
  }
  drawWhatIsNear();
  updateRuns();
}

function onClick(event) {
  const head = event.target.closest("th");
  const link = event.target.closest("nav a");
  if (head) {
    sortTable(head);
  } else if (event.target.matches(".table button.cell")) {
    openRuns(cellOfEntry(event.target.parentNode));
  } else if (link) {
    event.preventDefault(); // following it would replace the choice in the fragment
    const heading = document.querySelector(link.hash);
    heading.scrollIntoView();
    heading.focus();
  }
}

function onNearWindow(entries) {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) nearWindow.add(target);
    else nearWindow.delete(target);
  }
  drawWhatIsNear();
}

setUpControls();
const observer = new IntersectionObserver(onNearWindow, { rootMargin: "400px" });
for (const section of plotSections) {
  section.querySelector(".menus").append(...controlsOfSection(section));
  observer.observe(section);
}
for (const box of document.querySelectorAll(".table")) box.oninput = () => filterTable(box);
runsDialog.onclose = () => !runsDialog.open && fragment().has("cell") && choose({ cell: null });
addEventListener("click", onClick);
addEventListener("hashchange", updatePage);
updatePage();

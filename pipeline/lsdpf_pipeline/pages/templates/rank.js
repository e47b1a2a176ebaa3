// Ties together the tables, the curve and the map of a ranking. A project is known by its row in the ranking.
const rows = new Map();
for (const row of document.querySelectorAll("[data-project]")) rows.set(Number(row.dataset.project), row);
const curve = byId("curve") && new GainCurve(byId("curve"), data.curve);
const planMap = data.map && new PlanMap(point, pick);
let pointed = NONE;
let picked = NONE;

// Lights up the project that the pointer is on.
function point(project) {
  if (project === pointed) return;
  rows.get(pointed)?.classList.remove("pointed");
  rows.get(project)?.classList.add("pointed");
  pointed = project;
  curve?.mark(pointed === NONE ? picked : pointed);
  planMap?.point(project);
}

// Keeps a project lit, with its card on the map.
function pick(project) {
  rows.get(picked)?.classList.remove("picked");
  rows.get(project)?.classList.add("picked");
  picked = project;
  curve?.mark(project);
  planMap.pick(project);
  byId("card").querySelector(".back").hidden = !rows.has(project);
}

function showOnMap(project) {
  pick(project);
  planMap.showProject(project);
  byId("map").scrollIntoView({ block: "nearest" });
}

for (const [project, row] of rows) {
  row.onpointerenter = () => point(project);
  row.onpointerleave = () => point(NONE);
  if (!row.classList.contains("drawn")) continue;
  row.onclick = () => showOnMap(project);
  row.onkeydown = (event) => {
    if (event.key === "Enter") showOnMap(project);
  };
}

if (planMap) byId("card").querySelector(".back").onclick = () => rows.get(picked).scrollIntoView({ block: "center" });

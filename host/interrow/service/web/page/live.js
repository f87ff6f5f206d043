// Keeps the page up to date. The service sends an event whenever the results or the loggers'
// health change, and this script then fetches that part of the page again and puts it in place.
const liveUrl = document.body.dataset.live;
const results = document.getElementById("results");

// The plotting library is large, so it is loaded only after the page's text has been shown.
const plotlyLoaded = results && new Promise((resolve) => addEventListener("load", () => {
  const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotting, onload: resolve });
  requestAnimationFrame(() => document.head.append(script));
}));

// Replaces the contents of `target` with those of `source`. Open sections and the focus are kept.
function replaceContents(target, source) {
  for (const fresh of source.querySelectorAll("details[id]")) {
    fresh.open = document.getElementById(fresh.id)?.open ?? fresh.open;
  }
  if (target.innerHTML === source.innerHTML) return;
  const focused = target.contains(document.activeElement) && document.activeElement.closest("details[id]")?.id;
  target.replaceChildren(...source.childNodes);
  if (focused) document.getElementById(focused)?.querySelector("summary").focus({ preventScroll: true });
}

const parseHtml = (text) => new DOMParser().parseFromString(text, "text/html").body;
const mapJson = (root) => root.querySelector("#map script")?.textContent;

// Draws the zone map, and selects the day and measure that were selected in the previous map.
function showMap(previousMap) {
  const map = results.querySelector("#map");
  if (!map) return;
  showZoneMap(map.querySelector(".zone-map"), JSON.parse(mapJson(results)));
  const selectorsIn = (root) => root && ["day", "measure"].map((name) => root.querySelector(`[data-part="${name}"]`));
  const selectors = selectorsIn(map);
  selectorsIn(previousMap)?.forEach((previous, index) => {
    const followsLatest = index === 0 && previous.selectedIndex === previous.length - 1;
    if (followsLatest || ![...selectors[index].options].some((option) => option.value === previous.value)) return;
    selectors[index].value = previous.value;
    selectors[index].dispatchEvent(new Event("change"));
  });
}

async function showLivePlots() {
  await plotlyLoaded;
  const data = results.querySelector("#plot-data");
  if (data) showPlots(results, JSON.parse(data.textContent), { lazily: true });
}

// Existing plots and an unchanged map are reused, so that they keep their zoom and do not flicker.
function replaceResults(text) {
  const fresh = parseHtml(text), map = results.querySelector("#map"), top = scrollY;
  const isSameMap = map && mapJson(fresh) === mapJson(results);
  const oldPlots = new Map([...results.querySelectorAll(".plot")].map((plot) => [plot.getAttribute("aria-label"), plot]));
  for (const element of fresh.querySelectorAll(".plot")) {
    const oldPlot = oldPlots.get(element.getAttribute("aria-label"));
    if (!oldPlot) continue;
    oldPlots.delete(element.getAttribute("aria-label"));
    oldPlot.dataset.plot = element.dataset.plot;
    element.replaceWith(oldPlot);
  }
  oldPlots.forEach((unusedPlot) => window.Plotly?.purge(unusedPlot));
  if (isSameMap) fresh.querySelector("#map").replaceWith(map);
  replaceContents(results, fresh);
  scrollTo(scrollX, top);
  if (!isSameMap) showMap(map);
  showLivePlots();
}

function replaceHealth(text) {
  for (const fresh of [...parseHtml(text).children]) replaceContents(document.getElementById(fresh.id), fresh);
}

const parts = { health: { replace: replaceHealth } };
if (results) parts.results = { replace: replaceResults, shown: Number(results.dataset.revision) };

// Fetches a part of the page until the revision that is shown is the latest one announced.
async function catchUp(name) {
  const part = parts[name];
  if (part.isFetching) return;
  part.isFetching = true;
  while (part.shown !== part.wanted) {
    const wanted = part.wanted;
    const response = await fetch(`${location.origin}${liveUrl}/${name}`).catch(() => null);
    const text = response?.ok && await response.text().catch(() => null);
    if (!text) break;  // The next event tries again.
    part.replace(text);
    part.shown = wanted;
  }
  part.isFetching = false;
}

const SILENCE_MS = 20000;  // The service sends an event at least every five seconds.
let events, reconnectTimer;

function onConnectionLost() {
  document.getElementById("offline").hidden = false;
  Object.values(parts).forEach((part) => { part.shown = null; });  // Revisions restart with the service.
  listen(2000);
}

// Opens the event stream after `delay` ms. A browser allows only a few connections to one host, so
// a hidden page keeps none open.
function listen(delay = 0) {
  events?.close();
  clearTimeout(reconnectTimer);
  if (document.hidden) return Object.values(parts).forEach((part) => { part.shown = null; });
  reconnectTimer = setTimeout(() => {
    reconnectTimer = setTimeout(onConnectionLost, SILENCE_MS);
    events = new EventSource(`${location.origin}${liveUrl}/events`);
    events.onerror = onConnectionLost;
    events.onmessage = ({ data }) => {
      clearTimeout(reconnectTimer);
      reconnectTimer = setTimeout(onConnectionLost, SILENCE_MS);
      document.getElementById("offline").hidden = true;
      const revisions = JSON.parse(data);
      for (const name in parts) {
        parts[name].wanted = revisions[name];
        catchUp(name);
      }
    };
  }, delay);
}

document.addEventListener("visibilitychange", () => listen());
listen();
if (results) {
  showMap(null);
  showLivePlots();
}

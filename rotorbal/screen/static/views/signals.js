// Signals: the waveform and the spectrum, live or from a run's capture, and the coast-down.

import { jobPath, request } from "../api.js";
import { button, card, heading, menu, note, switcher } from "../controls.js";
import { fill, html, onChange } from "../dom.js";
import { chart, extent, headroom } from "../drawings/chart.js";
import { steps } from "../drawings/geometry.js";
import { sensorClass, sensorSign, signalName } from "../drawings/polar.js";
import { pulsesPicture } from "../drawings/pulses.js";
import { recall, remember } from "../memory.js";
import { coastDown } from "./coast-down.js";
import { remeasure } from "./mending.js";

const PICTURES = [
  ["waveform", "Waveform"],
  ["spectrum", "Spectrum"],
  ["tacho", "Tacho"],
  ["bode", "Coast-down"],
];
const HEIGHT = 230;

function titled(job, sensor, picture) {
  const index = job.sensors.indexOf(sensor);
  return [html("h2", {}, sensorSign(index), signalName(job, sensor)), picture(sensorClass(index))];
}

function waveforms(job, signal, width) {
  const marks = signal.marks_ms.map((x) => ({ x, label: "▼" }));
  const charts = signal.traces.map(({ sensor, unit, raw, filtered }) => {
    const most = headroom(extent(raw.y.map(Math.abs))[1]);
    const x = { range: extent([...raw.x, ...signal.marks_ms]), label: "Time, ms" };
    const y = { range: [-most, most], label: unit };
    return titled(job, sensor, (look) => {
      const lines = [{ ...raw, look: "raw" }, filtered && { ...filtered, look }].filter(Boolean);
      return chart({ title: `Waveform of ${sensor}`, width, height: HEIGHT, x, y, lines, marks });
    });
  });
  const key =
    "Thin: the signal. Bold: its once-a-turn part, which balancing removes. ▼ Tacho marks.";
  return [charts, html("p.hint", {}, key)];
}

function spectra(job, signal, width) {
  const charts = signal.spectra.map(({ sensor, unit, curve }) => {
    const x = { range: [0, extent(curve.x)[1]], label: "Frequency, Hz" };
    const y = { range: [0, headroom(extent(curve.y)[1])], label: unit };
    const marks = steps(1, 13, 1).map((n) => ({ x: (n * signal.rpm) / 60, label: `${n}×` }));
    return titled(job, sensor, (look) => {
      const lines = [{ ...curve, look: `fine.${look}` }];
      return chart({ title: `Spectrum of ${sensor}`, width, height: HEIGHT, x, y, lines, marks });
    });
  });
  const key = "Unbalance shows at 1×, the running speed. Weights cannot cure the other peaks.";
  return [charts, html("p.hint", {}, charts.length ? key : "The spectrum needs a reading.")];
}

export function signalsView(app) {
  const { job } = app;
  const origins = [
    ...(job.source ? [["live", "Live"]] : []),
    ...job.runs.filter((run) => run.captured).map(({ number }) => [number, `Run ${number}`]),
  ];
  const origin = menu(origins, job.source ? "live" : (origins.at(-1)?.[0] ?? ""), {
    "aria-label": "Signal from",
    onchange: fetchRun,
  });
  const [charts, remark] = [html("div.stack.tight.charts"), html("div")];
  const legend = job.unit_legend;
  const chartCard = card("", charts, legend && html("p.hint", {}, legend));
  const pulses = pulsesPicture();
  const adjust = button("Set the edge, level and pulses per turn", () => {
    if (origin.value !== "live") return remeasure(app, job.runs[origin.value - 1]);
    remember("pulses", true);
    app.go("setup");
  });
  const tachoCard = card("", pulses.element, pulses.remarks, html("div.actions", {}, adjust));
  const drawRemark = onChange(remark, (text) => text && note("info", text));
  const sweep = coastDown(app);
  let picture = recall("picture") ?? "waveform";
  let stored = {};
  let drawn = [];

  async function fetchRun() {
    const wanted = origin.value;
    stored = { problem: wanted ? "Reading the capture…" : "Choose a source under Set up first." };
    show();
    if (!wanted || wanted === "live") return;
    const found = await request("GET", jobPath(job.file, `/runs/${wanted}`)).then(
      (signal) => ({ signal }),
      (error) => ({ problem: error.message }),
    );
    if (wanted === origin.value) stored = found;
    show();
  }

  function show() {
    const isBode = picture === "bode";
    const { signal, problem } = origin.value === "live" ? app.frame.live : stored;
    sweep.element.hidden = !isBode;
    origin.hidden = isBode || !origins.length;
    tachoCard.hidden = picture !== "tacho" || !signal;
    chartCard.hidden = isBode || picture === "tacho" || !signal;
    drawRemark(isBode ? "" : problem || (!signal && "Waiting for the source…"));
    if (isBode) return sweep.show();
    if (picture === "tacho") return pulses.show(signal?.pulses);
    const width = charts.clientWidth;
    const state = [signal, picture, width];
    if (!signal || !width || state.every((part, n) => part === drawn[n])) return;
    drawn = state;
    fill(charts, (picture === "spectrum" ? spectra : waveforms)(job, signal, width));
  }

  function choose(chosen) {
    remember("picture", (picture = chosen));
    show();
  }

  function looking() {
    if (picture === "bode") return { detail: "sweep" };
    return origin.value === "live" ? { watch: true, detail: "signal" } : {};
  }

  const tools = html("div.actions", {}, origin, switcher("Picture", PICTURES, picture, choose));
  const top = html("div.toolbar", {}, heading("Signals"), tools);
  fetchRun();
  return {
    element: html("div.stack", {}, top, remark, chartCard, tachoCard, sweep.element),
    onFrame: show,
    looking,
  };
}

// What the browser keeps: the theme, and choices for a run that has not been made yet.

export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // Storage is switched off: the page works, and forgets on reloading.
  }
}

/** A draft belongs to the runs that it was made after, and lapses when they change. */
export function draftOf({ bench, job }) {
  const key = `draft ${bench.folder}/${job.file}`;
  const runs = JSON.stringify([
    job.planes.map((plane) => plane.name),
    job.mass_unit,
    job.direction,
    job.runs.map((run) => [run.time, run.set_aside, run.weights, run.vectors]),
  ]);
  const kept = recall(key);
  const draft = kept?.runs === runs ? kept : { runs, stage: null, way: kept?.way, wish: {} };
  return Object.assign(draft, {
    change(changes) {
      remember(key, Object.assign(draft, changes));
    },
  });
}

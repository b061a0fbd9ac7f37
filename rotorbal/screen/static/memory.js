// What the browser keeps: the theme, and what stands in a form that is not yet confirmed.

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

/** The unconfirmed form of the next run. It lapses when the rotor or the runs change. */
export function draftOf({ workspace, job }) {
  const key = `draft ${workspace.folder}/${job.file}`;
  const kept = recall(key);
  const fresh = { rotor: job.rotor_key, way: kept?.way, form: {} };
  const draft = kept?.rotor === fresh.rotor ? kept : fresh;
  return Object.assign(draft, {
    change(changes) {
      remember(key, Object.assign(draft, changes));
    },
  });
}

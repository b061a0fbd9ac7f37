// Short help for each step. It is part of the page, so it needs neither internet nor manual.

import { button, showDialog } from "../controls.js";
import { html } from "../dom.js";

const ANGLES = [
  "Where is the angle?",
  "Stand at the end of the shaft that the page names, and turn the rotor until the zero mark is " +
    "on top. It now looks like the drawing. Holes and blades count the same way as the angles.",
];
const OTHER_WEIGHT = [
  "I cannot fit exactly that",
  "Fit what you can, weigh it with its screw or clip, and type what you really fitted. The " +
    "answer is worked out from that list, so every weight on the rotor must be in it.",
];
const TYPO = [
  "I typed something wrong",
  "Put it right under Runs. Everything is worked out again, and no run need be repeated.",
];

const TOPICS = {
  prepare: [
    "Preparing the machine",
    [
      "Is it unbalance?",
      "Weights cure only the vibration that comes once a turn, the 1×. Clean the rotor, and " +
        "tighten its feet and bearings first: dirt that flies off later undoes the job.",
    ],
    [
      "Where do the sensors go?",
      "On bare metal at each bearing, pointing across the shaft, usually level. Tie the cables " +
        "back from anything that turns.",
    ],
    [
      "I have no tacho",
      "Type the amplitudes and leave the phase empty. The trial weight then goes to several " +
        "places in turn, and the page names each.",
    ],
  ],
  trial: [
    "The trial weight",
    [
      "What is it for?",
      "It shows how this machine answers to a known weight. The vibration may rise or fall; " +
        "either is fine, so long as amplitude or phase changes clearly.",
    ],
    [
      "How heavy?",
      "Give the rotor's mass and the radius under Set up, and one is suggested. Fix it as if for " +
        "good: at speed it pulls with many times its own weight.",
    ],
    OTHER_WEIGHT,
    ANGLES,
  ],
  fit: [
    "Fitting weights",
    [
      "In which order?",
      "Switch off and lock out. Take off what is listed to come off, then add the rest, " +
        "at the radius of the trial unless another is given. Close the guards.",
    ],
    ANGLES,
    OTHER_WEIGHT,
    [
      "When can I stop?",
      "Whenever the machine is good enough for you: press Finish. Only a check run shows what " +
        "the weights did, so make one first.",
    ],
  ],
  measure: [
    "Taking a reading",
    [
      "What must stay the same?",
      "The speed, the load, and the places of the sensors and the tacho. Only the weights change.",
    ],
    [
      "No speed is shown",
      "The tacho does not see the mark. Check its aim and its power; Set up shows each input.",
    ],
    [
      "The reading does not end",
      "It waits for a steady speed and a steady 1×. Take it now keeps what there is so far.",
    ],
    [
      "What do I type?",
      "The 1× amplitude and phase from your instrument, in the same unit every time. Its manual " +
        "says whether its phase is a lag or a lead; the wrong one mirrors the answer.",
    ],
  ],
  review: [
    "After a run",
    [
      "What do the figures mean?",
      "The amplitude is the vibration once a turn, and the phase says when in the turn it peaks. " +
        "The phase is not where the weight goes. ± is the uncertainty, at 95 %.",
    ],
    [
      "Repeat it, or set it aside?",
      "Repeat it if something disturbed the run; the new one takes its place. A run that is set " +
        "aside stays on file, but no longer counts.",
    ],
    TYPO,
  ],
  danger: [
    "Vibration that is too high",
    [
      "What now?",
      "Switch off from a safe place, and keep out of the rotor's plane until it is at rest. Then " +
        "check the mass and the place of the last weight, and look for anything loose or rubbing.",
    ],
    [
      "The machine runs calmly",
      "Then a figure is wrong: a typed reading under Runs, or the unit or sensitivity under Set " +
        "up. A machine that is built to shake can be given its own limit there.",
    ],
  ],
  mend: [
    "When the job cannot go on",
    [
      "What is the usual cause?",
      "A weight that was on the rotor but not in the run's list, a mistyped figure, or a sensor " +
        "or tacho that was moved. The warning names the likeliest.",
    ],
    TYPO,
    [
      "The angles are mirrored",
      "Under Set up, correct whether the phase is a lag or a lead, and which way the angles count.",
    ],
    [
      "The warning is harmless",
      "If you have looked into it, accept it under Runs. The report still mentions it.",
    ],
  ],
  result: [
    "The result",
    [
      "When is a job done?",
      "When it meets its target or its grade, when nothing that can be fitted would help, or " +
        "when you finish it. A finished job can be taken up again.",
    ],
    [
      "My vibration pen reads more",
      "A pen reads the overall level, with bearings, blades and the motor's hum in it. Balancing " +
        "lowers only the 1×.",
    ],
    [
      "What is a grade?",
      "A limit on the unbalance that is left, from ISO 21940-11. Its figure is no vibration, and " +
        "cannot be compared with what a sensor reads.",
    ],
  ],
};

export function showHelp(topic) {
  const [title, ...entries] = TOPICS[topic];
  const entry = ([question, answer]) =>
    html("div", {}, html("h3", {}, question), html("p", {}, answer));
  const dialog = showDialog(
    `Help: ${title.toLowerCase()}`,
    entries.map(entry),
    button("Close", () => dialog.close()),
  );
  dialog.scrollTop = 0; // the focus on Close has scrolled it to its end
}

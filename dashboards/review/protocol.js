/** What the review's routes answer. */

/** @import { Priority } from "../feed/protocol.js" */

/**
 * @typedef {{start_s: number, end_s: number, label: string}} Stretch
 * @typedef {{name: string, label: string, unit: string}} Named
 * @typedef {{start_s: number, end_s: number, kind: string, detail: string,
 *   priority: Priority}} Happening
 */

/**
 * @typedef {object} Entry A recording in the library.
 * @property {string} id
 * @property {string} name
 * @property {string} person Empty where nobody has said.
 * @property {string} folder
 * @property {string} date
 * @property {string} file
 * @property {boolean} dated_by_file
 * @property {number | null} duration_s
 * @property {string} format
 * @property {number} edits
 */

/**
 * @typedef {object} Shelf
 * @property {boolean} scanning
 * @property {Entry[]} entries
 * @property {string[]} refused
 * @property {string[]} profiles
 */

/**
 * @typedef {object} Facts All about an open recording but its series.
 * @property {string} name
 * @property {string} person
 * @property {boolean} can_name
 * @property {string | null} start The local clock time of its first sample.
 * @property {string | null} clock Its time of day, where it has no date.
 * @property {string} how_read
 * @property {string[]} warnings
 * @property {string} profile
 * @property {string} cleaning
 * @property {number} smoothing
 * @property {string} revision Changes whenever a series or a number may have.
 * @property {number | null} progress From 0 to 1 while it is being analysed.
 * @property {boolean} is_live
 * @property {boolean} is_test
 * @property {boolean} is_pulse
 * @property {boolean} has_beats
 * @property {{file: string, name: string, offset_s: number | null, placed_by: string | null,
 *   how: string | null, can_drop: boolean}[]} added
 * @property {number} duration_s
 * @property {string[]} leads
 * @property {string} unit
 * @property {Named[]} indices
 * @property {Happening[]} events
 * @property {number} unlisted
 * @property {Stretch[]} regions
 * @property {Stretch[]} stages
 * @property {Stretch[]} stretches
 * @property {[number, number][]} excluded
 * @property {number} edits
 * @property {string} undo What would be undone; empty for nothing.
 * @property {string} redo
 * @property {string} undo_request The request that made what would be undone.
 * @property {string} [owner] Whose it is by its folder, until someone is named.
 * @property {string} version That of the saved edits and stretches, which each change names.
 * @property {string} command
 */

/**
 * Points, or with `high` the least and greatest value of each column of pixels.
 * @typedef {{time_s: number[], low: (number | null)[], high: (number | null)[] | null}} Series
 */

/**
 * @typedef {object} SpanSeries The series of one span of time.
 * @property {{time_s: number[], rr_ms: (number | null)[], label: string, used: number[],
 *   changed: number[], thinned: boolean}} beats
 * @property {Record<string, Series>} trends
 * @property {Series} ecg
 */

/**
 * @typedef {object} Measured A stretch's numbers and plots.
 * @property {number} beats
 * @property {number} used
 * @property {number} corrected
 * @property {(Named & {value: number | null, reason: string})[]} values
 * @property {{hz: number[], density: number[], bands_hz: number[]} | null} spectrum
 * @property {{earlier: number[], later: number[], centre: number} | null} poincare
 * @property {{boxes: number[], fluctuation: number[], split: number} | null} dfa
 */

export {};

/** The messages of docs/reference/feed.md, as types. */

/**
 * @typedef {{name: string, unit: string, label: string, window: string, family: string,
 *   meaning: string, explanation: string[], experimental: boolean}} Index
 * @typedef {{type: "hello", version: string, profile: string, can_control: boolean,
 *   review: "library" | "lookback" | null, subjects: string[], catalogue: Index[],
 *   alarms: AlarmKind[], signals: {signal: string, label: string}[]}} Hello
 * @typedef {{kind: string, label: string, form: [string, string][] | null}} AlarmKind
 * @typedef {{time_s: number, fs: number, unit: string, values: (number | null)[]}} Stretch
 * @typedef {Omit<Stretch, "values"> & {type: "samples", signal: string,
 *   values: (number | null | (number | null)[])[]}} Samples
 * @typedef {{type: "r_peak", time_s: number}} RPeak
 * @typedef {{type: "beat", beat: number, time_s: number, rr_ms: number | null, label: string,
 *   used: number, q_onset_s: number | null, t_peak_s: number | null, t_end_s: number | null,
 *   qt_ms: number | null, quality: number | null}} Beat
 * @typedef {{type: "indices", time_s: number, values: Record<string, number | null>,
 *   withheld: Record<string, string>, notes: Record<string, string>}} Indices
 * @typedef {"high" | "medium" | "low" | "technical" | "info"} Priority
 * @typedef {{type: "event", id: number, start_s: number, end_s: number | null, raised_s: number,
 *   kind: string, detail: string, priority: Priority, visit?: number}} MonitorEvent
 * @typedef {{type: "status", state: "waiting" | "live" | "lost" | "ended", samples_lost: number,
 *   messages_refused: number, detail: string}} Status
 */

/**
 * @typedef {{paused: boolean, speed: number | "max"}} Replay
 * @typedef {{name: string, source: string, simulated: boolean, has_ecg: boolean, time_s: number,
 *   duration_s: number | null, profile: string, window_beats: number,
 *   acknowledged: number[], label: string, ward: boolean, signal: string | null,
 *   expected: boolean, now_s: number, source_s: number, sound_paused_s: number,
 *   rate_limits_bpm: (number | null)[], away_s: number | null, visit: Visit, past: Visit[],
 *   earlier_alarms: {event: MonitorEvent, visit: number}[], alarms_off: string[],
 *   alarms_needing_ecg: string[],
 *   protocol: {start_s: number, stages: TimedStage[]} | null}} SubjectFacts
 * @typedef {{name?: string, age?: number, sex?: string, mass_kg?: number, rest_hr_bpm?: number,
 *   max_hr_bpm?: number}} Person
 * @typedef {{number: number, person: Person | null, zero_unix_s: number | null,
 *   time_s?: number, ended_unix_s?: number | null, ended_by?: string, warnings?: string[],
 *   can_resume?: boolean}} Visit
 * @typedef {{label: string, duration_s: number}} TimedStage
 * @typedef {{id: number, kind: "marker" | "note" | "limits" | "lactate" | "rpe", time_s: number,
 *   text?: string, value?: number, stage?: {kind: string}}} Entry
 * @typedef {{type: "log", visit: number, entries: Entry[], counted_to: Record<number, string>}}
 *   Log
 * @typedef {{type: "visits", visits: Visit[]}} Visits
 * @typedef {{type: "limits", values: Record<string, number | boolean>,
 *   usual: Record<string, number | boolean>}} Limits
 * @typedef {{type: "monitor", replay: Replay | null, warnings: string[], notices: string[],
 *   compiled_share: number | null, ignored: string[], subjects: SubjectFacts[]}} MonitorReply
 * @typedef {{type: "history", visit: number, time_s: number[], values: Record<string, (number | null)[]>,
 *   indices: Indices | null, beats: Beat[], events: MonitorEvent[], samples: Samples[]}} History
 * @typedef {{type: "alternans", time_s: number, start_ms: number, step_ms: number,
 *   even_uv: number[], odd_uv: number[], spectrum_uv2: number[]}} Alternans
 * @typedef {{type: "averaged_beat", time_s: number, lead: number, qt_lead: number, beats: number,
 *   unit: string, start_ms: number, step_ms: number, now: number[], resting: number[],
 *   marks_ms: Record<string, number>}} AveragedBeat
 * @typedef {{type: "visibility", visit: number, rr_ms: number[], edges: [number, number][],
 *   in_pct: number[], out_pct: number[]}} Visibility
 * @typedef {{type: "alpha_crossings", visit: number,
 *   falls: Record<string, {time_s: number, hr_bpm: number | null}[]>}} AlphaCrossings
 * @typedef {Stretch & {type: "strip", id: number}} Strip
 * @typedef {{kind: string, label: string, load: number | null, load_unit: string | null,
 *   start_s: number, end_s: number, hr_bpm: number | null,
 *   end_hr_bpm: number | null, lactate_mmol_l: number | null, rpe: number | null}} Stage
 * @typedef {{load: number | null, hr_bpm: number | null, lactate_mmol_l: number}} LactatePoint
 * @typedef {{name: string, from_bpm: number | null, to_bpm: number | null, time_s: number}} Zone
 * @typedef {{time_s: number | null, hr_bpm: number | null, method: string, load?: number | null,
 *   load_unit?: string | null, hr_interval_bpm?: number[] | null, vo2_ml_min?: number | null,
 *   vo2_interval_ml_min?: number[], placed_by?: "program" | "user"}} Threshold
 * @typedef {{vt1: Threshold | null, vt2: Threshold | null, reason: string | null,
 *   remarks: string[], provisional: {vt1: Threshold, vt2: Threshold} | null}} Thresholds
 * @typedef {{withheld: Record<string, string>, cautions: string[], hr_from: string | null,
 *   vo2_peak_ml_kg_min?: number | null} & Record<"vo2_peak_ml_min" | "rer_peak" | "ve_peak_l_min"
 *   | "ve_vco2_slope" | "o2_pulse_peak_ml", number | null>} Gas
 * @typedef {{label: string, unit: string, side: "left" | "right", is_load: boolean,
 *   y: (number | null)[]}} GasSeries
 * @typedef {{title: string, x_title: string, x: (number | null)[], series: GasSeries[],
 *   fit: number[][], marks: {name: "vt1" | "vt2", x: number, interval: number[] | null}[],
 *   times: {x: number[], time_s: number[]} | null}} GasPanel
 * @typedef {{type: "exercise", visit: number, stages: Stage[], peak_hr_bpm: number | null,
 *   thresholds: Thresholds | null, gas?: Gas, panels: GasPanel[],
 *   lactate: {points: LactatePoint[], load_unit: string | null, reason: string | null}
 *     & Record<"fixed_2" | "fixed_4" | "modified_dmax", LactatePoint | null>,
 *   zones: {basis: string | null, zones: Zone[], reason: string | null},
 *   trimp: {banister: number | null, edwards: number | null, basis: string},
 *   recovery_60s_bpm: number | null, recovery_120s_bpm: number | null,
 *   recovery_reason: string | null}} Exercise
 * @typedef {{start_s: number, end_s: number, score: number}} Region
 * @typedef {{type: "regions", regions: Record<string, Region[]>}} Regions
 * @typedef {{alternans?: Alternans, exercise?: Exercise, regions?: Regions, strip?: Strip,
 *   log?: Log, visits?: Visits, averaged_beat?: AveragedBeat, visibility?: Visibility,
 *   alpha_crossings?: AlphaCrossings}} Replies
 */

/**
 * @typedef {Samples | RPeak | Beat | Indices | MonitorEvent | Status | History | Alternans | Strip
 *   | AveragedBeat | Exercise | Regions | Log | Visits | Visibility | AlphaCrossings
 *   | {type: "deleted", id: number} | {type: "reading", time_s: number}} SubjectMessage
 * @typedef {Hello | MonitorReply | {type: "error", request: string | null, detail: string}
 *   | {type: "visit", subject: string, number: number}
 *   | {type: "removed", subject: string} | {type: "review"}
 *   | (SubjectMessage & {subject: string})} Message
 */

export {};

// The JSON of the REST API and the WebSocket, as docs/api.md describes it.

export type Stage = "W" | "N1" | "N2" | "N3" | "REM" | "?";

export interface Electrode {
  label: string;
  impedance_kohm: number | null;
  contact: "good" | "fair" | "poor" | "off" | "unknown";
  signal: string | null;
}

export interface Derivation {
  label: string;
  in_use: boolean;
  signal: string | null;
}

export interface Move {
  time_s: number;
  channel: string;
  cause: string;
  message: string;
}

export interface AlarmSettings {
  enabled: boolean;
  from: string;
  until: string;
  trigger: string;
  volume: number;
}

export interface Hold {
  reason: string;
  description: string;
  advice: string;
}

export interface Polarity {
  verdict: "unsure" | "normal" | "inverted";
  turned_over: boolean;
  description: string;
  advice: string | null;
}

export interface Status {
  state: "connecting" | "browsing" | "ready" | "recording" | "paused";
  source: {
    name: string;
    connected: boolean;
    rate_hz: number | null;
    channel: string | null;
    firmware: string | null;
    battery_percent: number | null;
    lost_samples: number;
    lost_percent: number;
    latency_ms: number | null;
    signal: string | null;
    electrodes: Electrode[];
    derivations: Derivation[];
    measures_impedance: boolean;
    checking: boolean;
  };
  sound: {
    output: string;
    state: "on" | "muted" | "failed";
    level_db: number;
    min_db: number;
    max_db: number;
    calibrated: boolean;
    latency_calibrated: boolean;
  };
  marker_outputs: { name: string; error: string | null }[];
  night: {
    id: string;
    elapsed_s: number;
    stage: Stage;
    gate_open: boolean;
    target_event: "slow-wave" | "spindle";
    hold: Hold | null;
    polarity: Polarity;
    deep_sleep_min: number;
    pulses: number;
    withheld: number;
    dropped: number;
    latency_ms: number;
    moves: Move[];
  } | null;
  alarm: { settings: AlarmSettings; state: "off" | "set" | "ringing" | "snoozed" };
  study: { participant: string; night: number } | null;
  problems: { kind: string; message: string }[];
  warnings: string[];
}

export interface Epoch {
  index: number;
  stage: Stage;
  pulses: number;
  spectrum_db: number[];
}

export interface Evoked {
  pulses: number;
  start_s: number;
  rate_hz: number;
  uv: number[];
}

export interface History {
  night: string | null;
  epochs: Epoch[];
  evoked: Evoked | null;
}

export interface Trace {
  time_s: number;
  rate_hz: number;
  uv: number[];
}

export type LiveEvent =
  | ({ type: "status" } & Status)
  | ({ type: "trace" } & Trace)
  | ({ type: "epoch" } & Epoch)
  | ({ type: "evoked" } & Evoked)
  | { type: "pulse"; time_s: number; outcome: string }
  | { type: "marker"; time_s: number; text: string }
  | { type: "nights" }
  | { type: "lagged" };

export interface Diary {
  quality: number | null;
  rested: number | null;
  latency_min: number | null;
  awakenings: number | null;
  heard_sounds: boolean | null;
  notes: string;
}

export interface Night {
  id: string;
  started: string;
  duration_s: number;
  deep_sleep_min: number | null;
  pulses: number | null;
  efficiency_percent: number | null;
  felt_quality: number | null;
  finished: boolean;
  encrypted: boolean;
  blind: boolean;
  report: boolean;
}

//! Carries out what the API asks.

use sws_lab::StartTime;
use sws_lab::night_log::{Control, Entry};

use super::closing::DiskWork;
use super::{CANNOT_RING, Engine};
use crate::alarm::{AlarmChoice, AlarmRequest};
use crate::night::{Night, NightSetup};
use crate::request::{Message, Refusal, Request};
use crate::source::SourceMessage;
use crate::status::Notice;
use crate::time;

const MOST_MARKER_BYTES: usize = 200;

impl Engine {
    pub(super) fn handle_request(
        &mut self,
        request: Request,
        now_s: f64,
    ) -> Result<Option<DiskWork>, Refusal> {
        match request {
            Request::Start => self.start(now_s)?,
            Request::Stop => {
                self.night()?;
                return Ok(self.end_night(now_s).map(|closing| DiskWork::Close(Box::new(closing))));
            }
            Request::Pause(paused) => {
                self.night()?;
                self.paused = paused;
            }
            Request::Pulse => self.manual_pulse()?,
            Request::Marker(text) => self.mark(text, now_s)?,
            Request::LevelDb(db) => self.sound.level.set_db(db).map_err(Refusal::Invalid)?,
            Request::CheckElectrodes => self.check_electrodes(now_s)?,
            Request::ReopenSound => self.sound.reopen()?,
            Request::Alarm(AlarmRequest::Test(_)) if self.sound.status().state != "on" => {
                return Err(Refusal::not_now("there is no sound output to test the alarm on"));
            }
            Request::Alarm(AlarmRequest::Test(_) | AlarmRequest::Set(AlarmChoice { enabled: true, .. }))
                if !self.sound.can_ring() =>
            {
                return Err(Refusal::not_now(CANNOT_RING));
            }
            Request::Alarm(request) => {
                let is_a_setting = matches!(request, AlarmRequest::Set(_));
                self.alarm.handle(request, time::local_s())?;
                if is_a_setting {
                    return Ok(self.alarm.take_saving().map(DiskWork::Save));
                }
            }
        }
        Ok(None)
    }

    fn night(&mut self) -> Result<&mut Night, Refusal> {
        self.night.as_mut().ok_or_else(|| Refusal::not_now("no night is being recorded"))
    }

    pub(super) fn start(&mut self, now_s: f64) -> Result<(), Refusal> {
        if self.night.is_some() {
            return Err(Refusal::not_now("a night is being recorded already"));
        }
        if self.source.is_checking(now_s) {
            return Err(Refusal::not_now("wait for the electrode check to end"));
        }
        let source =
            self.source.connected().ok_or_else(|| Refusal::not_now("the source is not connected"))?;
        let start = StartTime::from_unix_s(time::local_s().max(0) as u64);
        let limits = &self.settings.closed_loop.limits;
        let earlier = self.archive.earlier_pulses(start, self.sound.is_muted(), limits);
        let setup = NightSetup {
            settings: &self.settings,
            source,
            sound: &self.sound,
            archive: &self.archive,
            publisher: &self.publisher,
            markers: self.markers.sender(),
            arm: self.plan.arm,
            real_time: self.plan.real_time,
            start,
            first_index: self.source.next_index,
        };
        let mut night = Night::begin(setup, &mut self.plan.loop_builder, now_s)?;
        if earlier.count > 0 {
            night.control(Control::EarlierPulses(earlier.count));
            self.say(earlier.to_string());
        }
        if let Some(night_s) = earlier.began_s_ago.filter(|_| self.settings.closed_loop.gate.until_h > 0.0) {
            night.control(Control::EarlierSeconds(night_s));
            let minutes = night_s / 60;
            self.say(format!(
                "This night was restarted: gate.until_h counts from its start, {minutes} min ago"
            ));
        }
        if !self.source.impedance_kohm.is_empty() {
            night.log(Entry::Note(format!("impedance in kOhm: {:.0?}", self.source.impedance_kohm)));
        }
        self.say(format!("Recording to {}", night.path().display()));
        (self.night, self.paused) = (Some(night), false);
        self.problems.iter().for_each(|problem| self.note_in_night(&format!("{} failed", problem.kind)));
        Ok(())
    }

    fn manual_pulse(&mut self) -> Result<(), Refusal> {
        if self.plan.study.is_some() {
            return Err(Refusal::not_now("a study night takes no manual pulses: they would show the arm"));
        }
        self.night()?;
        if self.is_silenced() {
            return Err(Refusal::not_now("the sound is paused"));
        }
        self.night()?.control(Control::ManualPulse);
        Ok(())
    }

    fn mark(&mut self, text: String, now_s: f64) -> Result<(), Refusal> {
        if text.trim().is_empty() || text.len() > MOST_MARKER_BYTES || text.contains(char::is_control) {
            return Err(Refusal::Invalid(format!("a marker is one line of 1 to {MOST_MARKER_BYTES} bytes")));
        }
        if let Some(why) = self.night()?.recorder().refusal_of_markers() {
            return Err(Refusal::NotNow(why));
        }
        let behind_s = if self.plan.real_time { self.source.behind_s(now_s) } else { 0.0 };
        let time_s = self.night()?.elapsed_s() + behind_s;
        self.publisher.post(Notice::Marker { time_s, text: &text });
        self.night()?.log_at(Entry::Marker(text), time_s);
        Ok(())
    }

    fn check_electrodes(&mut self, now_s: f64) -> Result<(), Refusal> {
        if self.night.is_some() {
            return Err(Refusal::not_now("the check disturbs the EEG, so it is done before the night"));
        }
        let source =
            self.source.connected().ok_or_else(|| Refusal::not_now("the source is not connected"))?;
        let headband = source.headband.clone();
        let remote = headband.ok_or_else(|| Refusal::not_now("this source cannot measure impedance"))?.remote;
        if self.source.is_checking(now_s) {
            return Ok(());
        }
        self.source.begin_check(now_s);
        let engine = self.inbox.clone();
        std::thread::spawn(move || {
            if let Err(error) = remote.check_impedance() {
                let _ = engine.send(Message::Source(SourceMessage::ImpedanceKohm(Err(error.to_string()))));
            }
        });
        Ok(())
    }
}

<?xml version="1.0"?>
<CMPStudyConfig><EpochLength>30</EpochLength>
<SleepStages><SleepStage>0</SleepStage><SleepStage>2</SleepStage><SleepStage>2</SleepStage><SleepStage>5</SleepStage></SleepStages></CMPStudyConfig>

// The dashboard's scripts start here. Most of them listen to the document, so importing them is enough.
import "./common/controls.js";
import "./common/jobs.js";
import { decode } from "./common/live/frames.js";
import { isBusy, isResting } from "./common/live/results.js";
import "./common/navigation.js";
import { showPicture } from "./common/pictures/viewer.js";
import { start } from "./common/shell.js";
import "./common/slider.js";
import { set, state } from "./common/state.js";
import { upload } from "./common/uploads.js";
import "./pages/cohorts/cohorts.js";
import "./pages/ecgi/ecgi.js";
import "./pages/episodes/episodes.js";
import "./pages/lead/lead.js";
import "./pages/paper/paper.js";
import { currentPlayer } from "./pages/playback/playback.js";
import "./pages/recordings/recordings.js";
import "./pages/tour/tour.js";

// For tests and the browser's console. No script reads it.
window.afdash = { state, set, isBusy, isResting, decode, showPicture, upload, player: currentPlayer };
start();

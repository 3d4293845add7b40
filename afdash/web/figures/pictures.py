"""All that a page or a report can show as a figure. `assets/common/pictures/viewer.js` draws each kind."""

from afdash.web.figures.base import Figure
from afdash.web.figures.paper import Paper
from afdash.web.figures.scene import Scene
from afdash.web.figures.strips import Strips

Picture = Figure | Scene | Strips | Paper

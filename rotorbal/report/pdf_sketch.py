"""A sketch as vector graphics in the PDF."""

from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from rotorbal.report.fonts import BOLD, REGULAR
from rotorbal.report.sketch import BASELINE, DASH, Circle, Label, Line, Sketch


class Drawn(Flowable):
    def __init__(self, sketch: Sketch) -> None:
        super().__init__()
        self.sketch = sketch
        self.width, self.height = sketch.width, sketch.height
        self.hAlign = "CENTER"

    def draw(self) -> None:
        canvas: Canvas = self.canv
        canvas.translate(self.width / 2, self.height / 2)
        canvas.setLineJoin(1)
        for shape in self.sketch.shapes:
            if isinstance(shape, Label):
                _write(canvas, shape)
            else:
                _stroke(canvas, shape)


def _write(canvas: Canvas, label: Label) -> None:
    canvas.setFont(BOLD if label.bold else REGULAR, label.size)
    canvas.setFillColor(label.colour)
    write = canvas.drawString if label.anchor == "start" else canvas.drawCentredString
    write(label.at.real, label.at.imag - BASELINE * label.size, label.text)


def _stroke(canvas: Canvas, shape: Line | Circle) -> None:
    canvas.setStrokeColor(shape.colour)
    canvas.setLineWidth(shape.width)
    canvas.setDash(list(DASH) if shape.dashed else [])
    path = canvas.beginPath()
    if isinstance(shape, Circle):
        path.circle(shape.centre.real, shape.centre.imag, shape.radius)
    else:
        path.moveTo(shape.points[0].real, shape.points[0].imag)
        for point in shape.points[1:]:
            path.lineTo(point.real, point.imag)
    if shape.fill:
        canvas.setFillColor(shape.fill)
        path.close()
    canvas.drawPath(path, fill=int(bool(shape.fill)))

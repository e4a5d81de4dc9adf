"""Writes the STEP files and the JPEG that the tests read, with Open CASCADE and Pillow.

Needs cadquery-ocp and pillow from PyPI.
"""
import gzip
from pathlib import Path

from OCP.BRep import BRep_Builder
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert, BRepBuilderAPI_Transform
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.ShapeCustom import ShapeCustom
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound, TopoDS_Shape
from PIL import Image

HERE: Path = Path(__file__).resolve().parent
Point = tuple[float, float, float]


def box(low: Point, high: Point) -> TopoDS_Shape:
    return BRepPrimAPI_MakeBox(gp_Pnt(*low), gp_Pnt(*high)).Shape()


def cylinder(base: Point, axis: Point, radius: float, height: float) -> TopoDS_Shape:
    return BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(*base), gp_Dir(*axis)), radius, height).Shape()


def rounded(shape: TopoDS_Shape, radius: float) -> TopoDS_Shape:
    fillet, edges = BRepFilletAPI_MakeFillet(shape), TopExp_Explorer(shape, TopAbs_EDGE)
    while edges.More():
        fillet.Add(radius, TopoDS.Edge(edges.Current()))
        edges.Next()
    return fillet.Shape()


def move(x: float, turn: float = 0.0) -> gp_Trsf:
    transform = gp_Trsf()
    transform.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(0, 0, 1)), turn)
    transform.SetTranslationPart(gp_Vec(x, 0, 0))
    return transform


def write(name: str, shapes: list[TopoDS_Shape]) -> None:
    compound, builder, writer, file = TopoDS_Compound(), BRep_Builder(), STEPControl_Writer(), HERE / name
    builder.MakeCompound(compound)
    for shape in shapes:
        builder.Add(compound, shape)
    Interface_Static.SetIVal_s("write.surfacecurve.mode", 0)
    writer.Transfer(compound, STEPControl_AsIs)
    writer.Write(str(file))
    (HERE / f"{name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
    file.unlink()


def solids() -> list[TopoDS_Shape]:
    """Each kind of surface, with and without seams and poles, in a row along x."""
    ball, cone, ring = (BRepPrimAPI_MakeSphere(3.0).Shape(), BRepPrimAPI_MakeCone(2, 0, 5).Shape(),
                        BRepPrimAPI_MakeTorus(3.0, 1.0).Shape())
    half, top = box((0, -9, -9), (9, 9, 9)), box((-9, -9, 1), (9, 9, 9))
    shapes = [
        ball, cone, ring, *(BRepAlgoAPI_Common(shape, half).Shape() for shape in (ball, cone, ring)),
        BRepAlgoAPI_Cut(ball, cylinder((-1, 0, -5), (1, 0, 5), 1, 10)).Shape(),
        rounded(box((0, 0, 0), (6, 5, 4)), 1), rounded(cylinder((0, 0, 0), (0, 0, 1), 3, 8), 2),
        *(BRepBuilderAPI_NurbsConvert(shape, True).Shape() for shape in (ball, cone, ring)),
        ShapeCustom.ConvertToRevolution_s(BRepAlgoAPI_Common(ball, top).Shape()),
        BRepAlgoAPI_Cut(box((-4, -4, -4), (4, 4, 4)), ball).Shape(),
    ]
    return [BRepBuilderAPI_Transform(shape, move(20 * at), True).Shape() for at, shape in enumerate(shapes)]


def assembly() -> list[TopoDS_Shape]:
    """A plate with two bores, and two instances of one pin in them, of which one is turned."""
    plate, pin = box((-4, -2, 0), (4, 2, 1)), cylinder((0, 0, -2), (0, 0, 1), 1, 5)
    pins = [pin.Moved(TopLoc_Location(place)) for place in (move(-2), move(2, 0.3))]
    for own in pins:
        plate = BRepAlgoAPI_Cut(plate, own).Shape()
    return [plate, *pins]


def photo() -> None:
    """Red to the left and blue to the right as it is stored, and to be shown turned clockwise."""
    image, exif = Image.new("RGB", (32, 16), (204, 0, 0)), Image.Exif()
    image.paste((0, 0, 204), (16, 0, 32, 16))
    exif[0x0112] = 6
    image.save(HERE / "turned.jpg", quality=95, subsampling=0, exif=exif)


if __name__ == "__main__":
    write("solids.step", solids())
    write("assembly.step", assembly())
    photo()

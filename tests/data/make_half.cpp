// Rewrites blosc.vdb as a grid whose own type is half. Needs OpenVDB 13:
//   g++ -std=c++17 make_half.cpp -lopenvdb -ltbb -o make_half && ./make_half && gzip -9nf native_half.vdb
#include <openvdb/openvdb.h>

int main() {
    openvdb::initialize();
    openvdb::io::File source("blosc.vdb");
    source.open();
    const auto floats = openvdb::gridPtrCast<openvdb::FloatGrid>(source.readGrid("heat"));
    openvdb::io::File("native_half.vdb").write({std::make_shared<openvdb::HalfGrid>(*floats)});
}

// Rewrites blosc.vdb in the compressions that OpenVDB's Python module cannot choose.
// Needs libopenvdb-dev and libboost-dev:
//   g++ -std=c++17 make.cpp -lopenvdb -ltbb -o make && ./make && gzip -9nf plain.vdb mask.vdb
#include <openvdb/io/File.h>

namespace openvdb { OPENVDB_USE_VERSION_NAMESPACE namespace OPENVDB_VERSION_NAME { void initialize(); } }

int main() {
    using namespace openvdb::io;
    openvdb::initialize();
    File source("blosc.vdb");
    source.open(false);
    const openvdb::GridPtrVec grids = *source.getGrids();
    const std::pair<const char*, uint32_t> forms[] = {
        {"zip.vdb", COMPRESS_ZIP | COMPRESS_ACTIVE_MASK}, {"mask.vdb", COMPRESS_ACTIVE_MASK}, {"plain.vdb", COMPRESS_NONE}};
    for (const auto& [name, compression] : forms) {
        File file(name);
        file.setCompression(compression);
        file.write(grids);
    }
}

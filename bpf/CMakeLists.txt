# Compiles the kernel programs and wraps them in a skeleton header, so that the binary carries them.
find_program(BPF_CLANG NAMES clang REQUIRED)
include(bpftool.cmake)

file(GLOB headers CONFIGURE_DEPENDS *.h ${PROJECT_SOURCE_DIR}/include/vrrp_xdp/*.h)
set(source ${CMAKE_CURRENT_SOURCE_DIR}/vrrp_xdp.bpf.c)
list(TRANSFORM libbpf_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE libbpf_includes)

# -g gives the maps their BTF; linking with bpftool then drops the DWARF.
add_custom_command(
  OUTPUT vrrp_xdp.skel.h
  BYPRODUCTS compiled.o vrrp_xdp.bpf.o
  COMMAND ${BPF_CLANG} -target bpf -O2 -g ${WARNINGS} -Wno-unused-parameter
          -ffile-prefix-map=${PROJECT_SOURCE_DIR}/= -I${PROJECT_SOURCE_DIR}/include
          ${libbpf_includes} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
          -c ${source} -o compiled.o
  COMMAND ${BPFTOOL} gen object vrrp_xdp.bpf.o compiled.o
  COMMAND ${BPFTOOL} gen skeleton vrrp_xdp.bpf.o name vrrp_xdp_bpf > vrrp_xdp.skel.h
  DEPENDS ${source} ${headers})

add_library(vrrp_xdp_map_layouts INTERFACE)
target_include_directories(vrrp_xdp_map_layouts INTERFACE ${PROJECT_SOURCE_DIR}/include)

add_library(vrrp_xdp_skeleton INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/vrrp_xdp.skel.h)
target_include_directories(vrrp_xdp_skeleton SYSTEM INTERFACE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(vrrp_xdp_skeleton INTERFACE vrrp_xdp_map_layouts)

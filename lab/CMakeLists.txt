add_custom_target(lab)
foreach(tool pinger sweeper)
  add_executable(${tool} traffic/${tool}.cpp)
  target_link_libraries(${tool} PRIVATE vrrp_xdp_os)
  add_dependencies(lab ${tool})
endforeach()

add_custom_command(
  OUTPUT empty.bpf.o
  COMMAND ${BPF_CLANG} -target bpf -O2 ${WARNINGS}
          -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
          -c ${CMAKE_CURRENT_SOURCE_DIR}/bench/empty.bpf.c -o empty.bpf.o
  DEPENDS bench/empty.bpf.c)
add_custom_target(empty_programs ALL DEPENDS empty.bpf.o)
add_dependencies(lab empty_programs)

configure_file(version.h.in generated/version.h)
if(NOT VRRP_XDP_SANITIZE)
  add_compile_options($<$<NOT:$<CONFIG:Debug>>:-U_FORTIFY_SOURCE$<SEMICOLON>-D_FORTIFY_SOURCE=2>)
endif()

# layer(FOLDER LIBRARY...) makes the library vrrp_xdp_NAME of all the sources under FOLDER.
#
# A layer can include only the headers of the layers that it names, and of those that they name. Each
# has an include directory of its own, which holds nothing but a link to its folder.
function(layer folder)
  cmake_path(GET folder FILENAME name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(vrrp_xdp_${name} STATIC ${sources})
  set_property(GLOBAL APPEND PROPERTY VRRP_XDP_LAYERS vrrp_xdp_${name})

  set(root ${CMAKE_CURRENT_BINARY_DIR}/include/${name})
  set(link ${root}/${folder})
  cmake_path(GET link PARENT_PATH parent)
  file(MAKE_DIRECTORY ${parent})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${folder} ${link} SYMBOLIC)
  target_include_directories(vrrp_xdp_${name} PUBLIC ${root} ${CMAKE_CURRENT_BINARY_DIR}/generated)
  target_link_libraries(vrrp_xdp_${name} PUBLIC ${ARGN})
  if(name STREQUAL proto)
    precompile_library_headers(vrrp_xdp_proto)
  else()
    target_precompile_headers(vrrp_xdp_${name} REUSE_FROM vrrp_xdp_proto)
  endif()
endfunction()

layer(proto fmt::fmt PkgConfig::libsodium PkgConfig::libmd)
layer(config vrrp_xdp_proto tomlplusplus::tomlplusplus)
layer(sys vrrp_xdp_proto)
layer(state vrrp_xdp_config vrrp_xdp_sys vrrp_xdp_map_layouts)
layer(link vrrp_xdp_state)
layer(vip vrrp_xdp_link)
layer(track vrrp_xdp_link)
layer(notify vrrp_xdp_state vrrp_xdp_proto nlohmann_json::nlohmann_json)
layer(quorum vrrp_xdp_link)
layer(instance vrrp_xdp_quorum vrrp_xdp_vip vrrp_xdp_track vrrp_xdp_notify)
layer(api vrrp_xdp_instance)
layer(app/daemon vrrp_xdp_api)
layer(arbiter vrrp_xdp_config vrrp_xdp_sys nlohmann_json::nlohmann_json)

# Nothing above sees os/, which is why the simulator can take its place.
layer(os vrrp_xdp_sys vrrp_xdp_skeleton PkgConfig::libbpf PkgConfig::libnl PkgConfig::libcap
      PkgConfig::libseccomp PkgConfig::libsystemd nlohmann_json::nlohmann_json Threads::Threads)
layer(app/loader vrrp_xdp_instance vrrp_xdp_os)
layer(app/doctor vrrp_xdp_loader)
layer(app/privileged vrrp_xdp_loader)
layer(app/cli vrrp_xdp_daemon vrrp_xdp_arbiter vrrp_xdp_doctor vrrp_xdp_privileged)

add_library(vrrp_xdp_main OBJECT app/main.cpp app/keepalived_flags.cpp)
target_include_directories(vrrp_xdp_main PRIVATE .)
target_link_libraries(vrrp_xdp_main PUBLIC vrrp_xdp_cli CLI11::CLI11)
set_target_properties(vrrp_xdp_main PROPERTIES UNITY_BUILD ON)  # CLI11 is slow to compile.

add_executable(vrrp-xdp)
target_link_libraries(vrrp-xdp PRIVATE vrrp_xdp_main)
set_target_properties(vrrp-xdp PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(VRRP_XDP_SANITIZE)
  foreach(fuzzed vrrp_xdp_proto vrrp_xdp_config)
    target_compile_options(${fuzzed} PRIVATE -fsanitize=fuzzer-no-link)
  endforeach()
else()
  add_subdirectory(static)
endif()

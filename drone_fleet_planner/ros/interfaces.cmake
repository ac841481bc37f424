# Generates a project's msg/, srv/ and action/, for colcon and for the cache of a pip install alike.
macro(generate_interfaces)
  find_package(rosidl_default_generators REQUIRED)
  foreach(package ${ARGN} action_msgs service_msgs)
    find_package(${package} REQUIRED)
  endforeach()

  # The ROS 2 wheels export targets whose include folders exist only where the wheels were built.
  foreach(package ${ARGN} action_msgs builtin_interfaces service_msgs std_msgs unique_identifier_msgs)
    set(imported ${package}::${package}__rosidl_generator_py)
    if(TARGET ${imported})
      get_target_property(folders ${imported} INTERFACE_INCLUDE_DIRECTORIES)
      foreach(folder ${folders})
        if(folders AND NOT EXISTS "${folder}")
          set_target_properties(${imported} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
        endif()
      endforeach()
    endif()
  endforeach()

  # The wheels are one known release, and serve only Python. So no C++ interfaces are made for them, and each
  # library is compiled as one source: most of the compiling is of the same headers, once for each interface.
  if(FOR_THE_WHEELS)
    list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
    set(CMAKE_UNITY_BUILD ON)
    set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
  endif()

  file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv action/*.action)
  rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${ARGN})
  ament_export_dependencies(rosidl_default_runtime)

  if(FOR_THE_WHEELS)
    # These all give their static variables the same names.
    get_target_property(descriptions ${PROJECT_NAME}__rosidl_generator_c SOURCES)
    list(FILTER descriptions INCLUDE REGEX "__description.c$")
    set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  else()
    foreach(language c cpp)
      set(serialisers ${PROJECT_NAME}__rosidl_typesupport_fastrtps_${language})
      if(TARGET ${serialisers})
        target_precompile_headers(${serialisers} PRIVATE <fastcdr/Cdr.h> <string>)
      endif()
    endforeach()
  endif()
endmacro()

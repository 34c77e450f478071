# What a wheel holds beside the Python code: the library, and the GNU Radio Companion's definitions.
if(SKBUILD)
  install(FILES $<TARGET_FILE:gigafec_shared> DESTINATION gigafec RENAME libgigafec.so)
  install(DIRECTORY grc/ DESTINATION ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks)
endif()

# Python can load only a library for its own processor, built without sanitizers.
if(GIGAFEC_TESTS AND GIGAFEC_CLI AND NOT CMAKE_CROSSCOMPILING AND NOT gigafec_sanitized)
  foreach(python ${GIGAFEC_PYTHON} /usr/bin/python3)
    execute_process(COMMAND ${python} -c "import importlib.util as u, sys
sys.exit(not all(map(u.find_spec, ['matplotlib', 'numpy', 'pytest', 'scipy'])))" RESULT_VARIABLE lacking)
    set(pytest ${python} -B -m pytest -p no:cacheprovider -rs)
    if(NOT lacking)
      break()
    endif()
  endforeach()
  if(lacking)
    message(WARNING "The test `python` will fail: it needs pytest, SciPy and Matplotlib")
  endif()
  add_test(NAME python COMMAND ${pytest} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set(environment PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} CC=${CMAKE_C_COMPILER}
                  GIGAFEC_LIBRARY=$<TARGET_FILE:gigafec_shared> GIGAFEC_TEST_SHARED=${GIGAFEC_SHARED_DIR}
                  GIGAFEC=$<TARGET_FILE:gigafec>)
  set_tests_properties(python PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600)
endif()

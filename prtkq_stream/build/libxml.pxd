# The little of libxml2's tree that is read here. Only its layout is used; nothing is linked.

cdef extern from "libxml/tree.h" nogil:
    enum:
        XML_ELEMENT_NODE
        XML_TEXT_NODE
        XML_CDATA_SECTION_NODE
        XML_ENTITY_REF_NODE

    ctypedef struct xmlNs:
        const unsigned char* href
        const unsigned char* prefix

    ctypedef struct xmlAttr:
        const unsigned char* name
        xmlNode* children
        xmlNode* parent
        xmlAttr* next
        xmlNs* ns

    ctypedef struct xmlNode:
        int type
        const unsigned char* name
        xmlNode* children
        xmlNode* parent
        xmlNode* next
        xmlNs* ns
        unsigned char* content
        xmlAttr* properties
        void* psvi
        unsigned short line
